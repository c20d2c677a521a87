"""Read and write a PSF: as an image of any supported format, a MATLAB file or text."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..atomic import atomic_write
from ..depth import convert, white_level
from ..errors import FileError, UnsupportedError, blaming
from ..formats.foreign import foreign_by_content, foreign_by_name
from ..formats.table import (
    FITS,
    NPY,
    PBM,
    PNG,
    PNM,
    TIFF,
    first_bytes,
    format_for_content,
    image_suffix,
)
from ..limits import DEFAULT_MAX_PIXELS, check_size
from ..picture import Array, Picture
from ..reading import read_picture
from ..writing import cmyk_to_rgb, write_picture
from .text import read_table

_SEPARATOR_OF_SUFFIX = {".txt": " ", ".dlm": "\t", ".tsv": "\t", ".csv": ","}
_MATLAB_NAMES = ("psf", "kernel", "k", "h", "f")
_NOT_MATLAB_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque", "sparse")


def read_numbers(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """An image, a MATLAB matrix or a table in text, whichever the file holds."""
    head = first_bytes(path)
    is_text = path.suffix.lower() in _SEPARATOR_OF_SUFFIX  # Its title may read "P2".
    if (format_ := format_for_content(head)) and not (is_text and format_ in (PNM, PBM)):
        return read_picture(path, max_pixels)
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        with blaming(path, "truncated or damaged MATLAB file"):
            return Picture(_read_matlab(path, head, max_pixels), "YX", labelled=False)
    try:
        return Picture(read_table(path), "YX", labelled=False)
    except FileError as error:
        if foreign := foreign_by_content(head) or foreign_by_name(path):
            raise foreign.refusal(path) from error
        raise


def read_psf(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """A PSF in float64, without alpha. It has an S axis only if its colours differ."""
    psf = read_numbers(path, max_pixels)
    if psf.colour == "cmyk":
        psf = cmyk_to_rgb(psf, path)
    values, axes = psf.pixels.astype(np.float64), psf.axes
    if "S" in axes and psf.labelled and np.all(values == values[..., :1]):
        values, axes = values[..., 0], axes[:-1]
    if psf.alpha is not None and psf.alpha.any() and not psf.premultiplied:
        opacity = psf.alpha / white_level(psf.alpha.dtype)
        if values.any():
            values = values * (opacity[..., None] if "S" in axes else opacity)
        elif np.ptp(opacity) > 0:  # Drawn in black on a transparent layer.
            values = opacity
    if not np.isfinite(values).all():
        raise FileError(path, "the PSF holds NaN or infinite values")
    if not values.any():
        raise FileError(path, "the PSF is all zero")
    if psf.labelled and np.median(values) > 0.9 * values.max() > 2 * values.min():
        corners = values[np.ix_(*([0, -1] if axis != "S" else [0] for axis in axes))]
        if corners.min() > 0.9 * values.max():
            warnings.warn(f"{path} is dark on white; a PSF is bright on black", stacklevel=2)
    return replace(psf, pixels=values, axes=axes, alpha=None)


def check_psf_name(path: Path) -> None:
    """Refuse a name under which a PSF cannot be saved."""
    if path.suffix.lower() in (*_SEPARATOR_OF_SUFFIX, ".mat"):
        return
    for format_ in (NPY, TIFF, FITS, PNG):
        if image_suffix(path) in format_.suffixes:
            format_.codec(path)
            return
    raise FileError(path, "a PSF's name must end in .txt, .csv, .npy, .tif, .fits, .mat or .png")


def write_psf(psf: Array, path: Path, *, overwrite: bool = False) -> None:
    """Save a 2-D PSF so that `read_psf` gives back the same values; PNG rounds them."""
    check_psf_name(path)
    suffix = path.suffix.lower()
    if suffix in _SEPARATOR_OF_SUFFIX:
        rows = (_SEPARATOR_OF_SUFFIX[suffix].join(repr(float(v)) for v in row) for row in psf)
        with atomic_write(path, overwrite=overwrite) as stream:
            stream.write("".join(f"{row}\n" for row in rows).encode())
    elif suffix == ".mat":
        from scipy.io import savemat

        with atomic_write(path, overwrite=overwrite) as stream:
            savemat(stream, {"psf": psf})
    else:
        if suffix == ".png":
            warnings.warn("PNG rounds the PSF to 16 bits; .txt keeps it exactly", stacklevel=2)
            psf = convert(psf * (65535 / psf.max()), np.dtype(np.uint16))[0]
        write_picture(Picture(psf, "YX"), path, overwrite=overwrite)


def _read_matlab(path: Path, head: bytes, max_pixels: int) -> Array:
    from scipy.io import loadmat, whosmat

    if head.startswith(b"MATLAB 7.3"):
        raise UnsupportedError("MATLAB 7.3 files are not supported; save it with the -v7 option")
    with path.open("rb") as stream:
        shapes = {
            name: shape
            for name, shape, kind in whosmat(stream)
            if kind not in _NOT_MATLAB_NUMBERS and max(shape) > 1
        }
        names = [name for name in shapes if len(shapes) == 1 or name.lower() in _MATLAB_NAMES]
        if len(names) != 1:
            found = ", ".join(shapes) or "none"
            raise UnsupportedError(f"needs one matrix, or one named psf; its matrices: {found}")
        if len(shapes[names[0]]) > 2:
            raise UnsupportedError(
                "a 3-D MATLAB array does not say which axis is Z; save the PSF as a TIFF stack"
            )
        check_size(shapes[names[0]], 8, max_pixels)
        stream.seek(0)
        matrix: Array = loadmat(stream, variable_names=names)[names[0]]
    if matrix.dtype.kind not in "buif":
        raise UnsupportedError(f"holds {matrix.dtype.name} values; a PSF needs real numbers")
    return matrix
