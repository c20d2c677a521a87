"""TIFF files, through tifffile: the pixels and what their samples mean."""

import logging
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG

from ...errors import UnsupportedError
from ...limits import check_size
from ...logs import captured_log
from ...picture import Array, Colour, Picture, split_alpha
from .metadata import TiffMetadata, with_metadata, writer_options

_COLOUR_OF_PHOTOMETRIC: dict[int, Colour] = {
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.MINISWHITE: "grey",
    PHOTOMETRIC.PALETTE: "grey",
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
}
_PHOTOMETRIC_OF_COLOUR = {"rgb": "rgb", "cmyk": "separated"}
_SAMPLES_OF_COLOUR = {"grey": 1, "rgb": 3, "cmyk": 4}
_LARGEST_CLASSIC_TIFF = 2**32 - 2**25


def read(path: Path, max_pixels: int) -> Picture:
    with captured_log("tifffile") as log, tifffile.TiffFile(path) as tiff:
        parts, axes, shape = image_in(tiff)
        page = parts[0].keyframe
        lengths = [length for axis, length in zip(axes, shape, strict=True) if axis != "S"]
        check_size(lengths, parts[0].dtype.itemsize * page.samplesperpixel, max_pixels)
        _colour(page)  # Refused before the long read.
        check_complete(parts, log)
        samples = np.stack([part.asarray() for part in parts]) if parts[1:] else parts[0].asarray()
        check_complete([], log)
        return with_metadata(as_picture(samples, axes, tiff, page), tiff, page, stored_order(axes))


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    samples, options = arranged(picture, picture.with_alpha(), suffix)
    tifffile.imwrite(stream, samples, **options)


def image_in(tiff: Any) -> tuple[list[Any], str, tuple[int, ...]]:
    """The series that make up the image, and its axes and shape as stored."""
    parts = _series_to_read(tiff)
    axes, shape = parts[0].axes, parts[0].shape
    return (parts, "Q" + axes, (len(parts), *shape)) if parts[1:] else (parts, axes, shape)


def as_picture(samples: Array, axes: str, tiff: Any, page: Any) -> Picture:
    """From all of the stored samples, or from a region of them."""
    order = picture_order(axes)
    picture = Picture(samples.transpose(order), "".join(axes[i] for i in order), _colour(page))
    return _as_intensities(_with_alpha_apart(picture, page), page, tiff.is_imagej)


def stored_order(axes: str) -> tuple[int, ...]:
    """The transposition from a picture's axes back to these, with S left last."""
    return tuple(np.argsort(picture_order(axes.replace("S", "") + "S" * ("S" in axes))))


def written_order(picture: Picture, ndim: int, suffix: str) -> tuple[int, ...]:
    """The transposition from `ndim` axes of samples to those of the file."""
    kept, plain = _kept(picture), len(picture.axes.removesuffix("S"))
    if ndim > plain:
        leading, (y, x, sample) = range(ndim - 3), range(ndim - 3, ndim)
        return (*leading, sample, y, x) if kept.planar else (*leading, y, x, sample)
    restorable = kept.shaped and len(kept.stored_order) == plain and not suffix.startswith(".ome")
    return kept.stored_order if restorable else tuple(range(ndim))


def arranged(picture: Picture, samples: Array, suffix: str) -> tuple[Array, dict[str, Any]]:
    """The samples as the file holds them, and the arguments for `tifffile.imwrite`."""
    kept, letters = _kept(picture), picture.axes.removesuffix("S") + "S"
    options: dict[str, Any] = {
        "photometric": _PHOTOMETRIC_OF_COLOUR.get(picture.colour, "minisblack"),
        "bigtiff": kept.bigtiff or samples.nbytes > _LARGEST_CLASSIC_TIFF,
    }
    order = written_order(picture, samples.ndim, suffix)
    samples, axes = samples.transpose(order), "".join(letters[axis] for axis in order)
    if "S" in axes and samples.shape[axes.index("S")] == 1:
        samples, axes = samples.squeeze(axes.index("S")), axes.replace("S", "")
    elif "S" in axes:
        options["planarconfig"] = PLANARCONFIG.SEPARATE if kept.planar else PLANARCONFIG.CONTIG
    if picture.alpha is not None:
        kind = EXTRASAMPLE.ASSOCALPHA if picture.premultiplied else EXTRASAMPLE.UNASSALPHA
        options["extrasamples"] = [kind]
    return samples, options | writer_options(
        picture, kept, axes, ome_name=suffix.startswith(".ome")
    )


def _kept(picture: Picture) -> TiffMetadata:
    return picture.native if isinstance(picture.native, TiffMetadata) else TiffMetadata()


def _series_to_read(tiff: Any) -> list[Any]:
    """The first image, or all of them if they are a stack that was saved page by page."""
    if not tiff.series:
        raise EOFError("it holds no image")
    first = tiff.series[0]
    if first.keyframe.is_dng or first.keyframe.is_reduced or first.keyframe.tags.get(50752):
        raise UnsupportedError("this is a camera raw file or a preview; export it as a 16-bit TIFF")
    images = [each for each in tiff.series if not each.keyframe.is_reduced]
    form = (first.shape, first.axes, first.dtype)
    if not tiff.is_ome and all((each.shape, each.axes, each.dtype) == form for each in images):
        return images
    if len(images) > 1:
        warnings.warn(f"only the first of the file's {len(images)} images is used", stacklevel=2)
    return [first]


def check_complete(parts: list[Any], log: list[logging.LogRecord]) -> None:
    """tifffile logs damage and goes on, with fewer planes or with zeros for the missing ones."""
    for page in (page for part in parts for page in part.pages):
        if page is None:
            raise EOFError("some planes are missing")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=0) > page.parent.filehandle.size:
            raise EOFError("it ends before its pixels do")
    for record in log:
        message = record.getMessage()
        # A tag that cannot be parsed is skipped, and does the pixels no harm.
        if "TiffTag" not in message and (
            record.levelno >= logging.ERROR or re.search("missing|invalid|failed", message)
        ):
            raise ValueError(re.sub(r"^<.*?> ", "", message))


def _colour(page: Any) -> Colour:
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG:
        return "rgb"  # The JPEG decoder converts it.
    if page.photometric not in _COLOUR_OF_PHOTOMETRIC:
        name = getattr(page.photometric, "name", page.photometric)
        raise UnsupportedError(f"the colour space {name} is not supported; save it as RGB or grey")
    return _COLOUR_OF_PHOTOMETRIC[page.photometric]


def picture_order(axes: str) -> list[int]:
    """tifffile lets a writer label the axes in any order, or leave Y and X out."""
    if "Y" not in axes or "X" not in axes:
        raise UnsupportedError(f"its axes are {axes}, and an image needs Y and X")
    return sorted(range(len(axes)), key=lambda index: "YXS".find(axes[index]))


def _with_alpha_apart(picture: Picture, page: Any) -> Picture:
    if "S" not in picture.axes:
        return picture
    extra = picture.pixels.shape[-1] - _SAMPLES_OF_COLOUR[picture.colour]
    if extra == 0:
        return picture
    if extra != 1 or (picture.colour == "grey" and not any(page.extrasamples)):
        if any(page.extrasamples) and picture.colour != "grey" and extra > 1:
            warnings.warn("the extra samples are processed as image channels", stacklevel=2)
        return replace(picture, colour="bands")
    pixels, alpha = split_alpha(picture.pixels)
    return replace(
        picture,
        pixels=pixels,
        axes=picture.axes[: pixels.ndim],
        alpha=alpha,
        premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
    )


def _as_intensities(picture: Picture, page: Any, is_imagej: bool) -> Picture:
    """Undo palettes, white-is-zero and depths under 8 bits."""
    pixels, bits = picture.pixels, page.bitspersample
    # In ImageJ a palette or white-is-zero is only a way to show the measured values.
    if is_imagej:
        return picture
    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T
        if bits <= 8:  # Some writers do not scale 8-bit colours to the table's 16 bits.
            palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        indices = pixels.view(np.uint8) if pixels.dtype == bool else pixels
        if np.all(palette == palette[:, :1]):
            return replace(picture, pixels=palette[indices, 0])
        return replace(picture, pixels=palette[indices], axes=picture.axes + "S", colour="rgb")
    if isinstance(bits, int) and bits < 8:
        pixels = np.rint(pixels * np.float32(255 / (2**bits - 1))).astype(np.uint8)
        picture, bits = replace(picture, widened_from=bits), 8
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        white = {"u": 2**bits - 1, "i": -1}.get(pixels.dtype.kind, 1)
        pixels = white - pixels
    return replace(picture, pixels=pixels)
