"""FITS files, through astropy."""

import gzip
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from ..errors import UnsupportedError
from ..limits import check_size
from ..picture import Array, Picture, unlabelled_axes

# These describe the old values or their encoding, and would be wrong for the new ones.
_STALE_KEYWORDS = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")


@dataclass(frozen=True)
class FitsHeaders:
    image: fits.Header
    primary: fits.Header | None  # Set when the image is in an extension.

    def upscaled(self, factor: int) -> "FitsHeaders":
        """Keep the world coordinates of every point of the picture."""
        header = self.image.copy()
        for key, value in self.image.items():
            if not isinstance(value, int | float):
                continue
            if re.fullmatch(r"CRPIX[12][A-Z]?", key):
                header[key] = (value - 0.5) * factor + 0.5
            elif re.fullmatch(r"CDELT[12][A-Z]?|CD\d_[12][A-Z]?|[XY]PIXSZ", key):
                header[key] = value / factor
            elif distortion := re.fullmatch(r"[AB]P?_(\d+)_(\d+)", key):
                header[key] = value * float(factor) ** (1 - sum(map(int, distortion.groups())))
        return replace(self, image=header)


def read(path: Path, max_pixels: int) -> Picture:
    with warnings.catch_warnings():
        # astropy remarks on harmless departures from the standard, and only warns of a cut file.
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", message="File may have been truncated")
        with path.open("rb") as stream, fits.open(stream, memmap=False) as units:
            unit = next((each for each in units if _holds_image(each)), None)
            if unit is None:
                raise UnsupportedError("no unit of this FITS file holds an image")
            header = unit.header.copy()
            check_size(unit.shape, abs(header["BITPIX"]) // 8, max_pixels)
            pixels = _with_blanks_as_nan(unit.data, header)
            primary = None if unit is units[0] else units[0].header.copy()
            others = len(units) - (1 if primary is None else 2)
    if others:
        warnings.warn(f"only the first image is used; {others} other unit(s) left", stacklevel=2)
    headers = FitsHeaders(header, primary)
    return Picture(pixels, unlabelled_axes(pixels.ndim), labelled=False, native=headers)


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    pixels = np.moveaxis(picture.pixels, -1, 0) if "S" in picture.axes else picture.pixels
    pixels = np.ascontiguousarray(pixels, np.float32 if pixels.dtype == np.float16 else None)
    kept = picture.native
    if not isinstance(kept, FitsHeaders):
        kept = FitsHeaders(fits.Header(), None)
    header = _without_stale_keywords(kept.image)
    if kept.primary is None:
        units = fits.HDUList([fits.PrimaryHDU(pixels, header)])
    else:
        primary = fits.PrimaryHDU(header=_without_stale_keywords(kept.primary))
        units = fits.HDUList([primary, fits.ImageHDU(pixels, header)])
    if suffix.endswith(".gz"):
        with gzip.GzipFile("", "wb", compresslevel=3, fileobj=stream) as compressed:
            units.writeto(compressed, output_verify="silentfix+ignore")
    else:
        units.writeto(stream, output_verify="silentfix+ignore")


def _holds_image(unit: Any) -> bool:
    return bool(unit.is_image and unit.shape and all(unit.shape))


def _with_blanks_as_nan(pixels: Array, header: fits.Header) -> Array:
    """astropy does this itself for some integer encodings, but not for unsigned ones."""
    if pixels.dtype.kind not in "ui" or not isinstance(header.get("BLANK"), int):
        return pixels
    blank = pixels == header["BLANK"] + int(header.get("BZERO", 0))
    if not blank.any():
        return pixels
    return np.where(blank, np.nan, pixels.astype(np.result_type(pixels.dtype, np.float32)))


def _without_stale_keywords(header: fits.Header) -> fits.Header:
    header = header.copy()
    for keyword in _STALE_KEYWORDS:
        header.remove(keyword, ignore_missing=True, remove_all=True)
    return header
