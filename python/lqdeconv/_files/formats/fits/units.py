"""FITS files, through astropy."""

import bz2
import gzip
import re
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from ...errors import UnsupportedError
from ...limits import check_size
from ...picture import Array, Picture, unlabelled_axes
from . import cards, world


@dataclass(frozen=True)
class FitsHeaders:
    image: fits.Header
    primary: fits.Header | None  # Set when the image is in an extension.
    tables: list[Any] = field(default_factory=list)  # Units that the world coordinates use.

    def upscaled(self, factor: int) -> "FitsHeaders":
        image, tables = world.upscaled(self.image, self.tables, factor)
        # An extension may inherit its coordinates.
        primary = None if self.primary is None else world.upscaled(self.primary, [], factor)[0]
        return FitsHeaders(image, primary, tables)


def read(path: Path, max_pixels: int) -> Picture:
    with warnings.catch_warnings():
        # astropy remarks on harmless departures from the standard, such as no final padding.
        warnings.simplefilter("ignore")
        with path.open("rb") as stream, fits.open(stream, memmap=False) as units:
            unit = next((each for each in units if _holds_image(each)), None)
            if unit is None:
                _check_ends_well(units, path)
                raise UnsupportedError("no unit of this FITS file holds an image")
            header = cards.mended(unit.header)
            check_size(unit.shape, abs(header["BITPIX"]) // 8, max_pixels)
            pixels = _with_blanks_as_nan(_data(unit), header)
            primary = None if unit is units[0] else cards.mended(units[0].header)
            tables = [table.copy() for table in world.tables_of(header, units)]
            others = len(units) - len(tables) - (1 if primary is None else 2)
    if others:
        warnings.warn(f"only the first image is used; {others} other unit(s) left", stacklevel=2)
    if pixels.ndim == 2 and re.fullmatch("[RGB]{4}", str(header.get("BAYERPAT")).strip()):
        warnings.warn("BAYERPAT says that this is a colour mosaic; debayer it first", stacklevel=2)
    return Picture(
        pixels,
        unlabelled_axes(pixels.ndim),
        labelled=False,
        has_world_coordinates=world.is_described(header),
        native=FitsHeaders(header, primary, tables),
        partial=others > 0,
    )


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    pixels = np.moveaxis(picture.pixels, -1, 0) if "S" in picture.axes else picture.pixels
    pixels = np.ascontiguousarray(pixels, np.float32 if pixels.dtype == np.float16 else None)
    kept = picture.native
    if not isinstance(kept, FitsHeaders):
        kept = FitsHeaders(fits.Header(), None)
    header = cards.for_values(kept.image, pixels, rescaled=picture.rescaled)
    if kept.primary is None:
        units = fits.HDUList([fits.PrimaryHDU(pixels, header), *kept.tables])
    else:
        primary = cards.for_values(kept.primary, pixels, rescaled=picture.rescaled)
        image = fits.ImageHDU(pixels, header)
        units = fits.HDUList([fits.PrimaryHDU(header=primary), image, *kept.tables])
    if "NEXTEND" in units[0].header:
        units[0].header["NEXTEND"] = len(units) - 1
    with _compressed(stream, suffix) as target:
        units.writeto(target, output_verify="silentfix+ignore")


def _compressed(stream: BinaryIO, suffix: str) -> Any:
    if suffix.endswith(".gz"):
        return gzip.GzipFile("", "wb", compresslevel=3, fileobj=stream)
    return bz2.BZ2File(stream, "wb") if suffix.endswith(".bz2") else nullcontext(stream)


def _data(unit: Any) -> Array:
    try:
        pixels: Array = unit.data
    except (TypeError, ValueError) as error:  # From shaping too few bytes.
        raise EOFError("it ends before its pixels do") from error
    return pixels


def _check_ends_well(units: fits.HDUList, path: Path) -> None:
    """astropy stops at a header that is cut off, as if the file had no more units."""
    last = units.fileinfo(len(units) - 1)
    if not last["file"].compression and last["datLoc"] + last["datSpan"] != path.stat().st_size:
        raise EOFError("it ends in the middle of a unit")


def _holds_image(unit: Any) -> bool:
    return bool(unit.is_image and unit.shape and all(unit.shape))


def _with_blanks_as_nan(pixels: Array, header: fits.Header) -> Array:
    """astropy does this itself, but not for unsigned types, nor always for a BLANK of 0."""
    mark, zero = header.get("BLANK"), header.get("BZERO", 0)
    if header["BITPIX"] < 0 or not isinstance(mark, int) or (mark and pixels.dtype.kind == "f"):
        return pixels
    blank = pixels == (zero if pixels.dtype.kind == "f" else mark + int(zero))
    if not blank.any():
        return pixels
    return np.where(blank, np.nan, pixels.astype(np.result_type(pixels.dtype, np.float32)))
