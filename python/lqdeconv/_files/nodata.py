"""A file's declared no-data value: holes on the way in, and the value again on the way out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .picture import Array


def declared(value: object, dtype: np.dtype[Any]) -> float | None:
    """The number as this type stores it; None if no sample could have it."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max)
        if math.isfinite(number) and abs(number) > largest * (1 - 1e-5):
            # Programs print the type's largest value with too few digits.
            return math.copysign(largest, number) if abs(number) < largest * (1 + 1e-5) else None
        return float(dtype.type(number))
    if dtype.kind == "b" or not number.is_integer():
        return None
    # A float would round a large 64-bit integer.
    whole = int(str(value)) if str(value).lstrip("-").isdigit() else int(number)
    return whole if np.iinfo(dtype).min <= whole <= np.iinfo(dtype).max else None


def holes_in(pixels: Array, nodata: float) -> Array:
    holes: Array = np.isnan(pixels) if math.isnan(nodata) else pixels == pixels.dtype.type(nodata)
    return holes


def with_nan(pixels: Array, nodata: float | None) -> Array:
    if nodata is None or not (holes := holes_in(pixels, nodata)).any():
        return pixels
    return np.where(holes, np.nan, pixels.astype(np.result_type(pixels.dtype, np.float32)))


def fill_empty_channels(pieces: Sequence[Array]) -> None:
    """Zero each channel (the first axis) that is all NaN: a map's tile may hold no data at all."""
    for channel in range(len(pieces[0])):
        if all(np.isnan(piece[channel]).all() for piece in pieces):
            for piece in pieces:
                piece[channel] = 0


def marked(pixels: Array, holes: Array, nodata: float) -> Array:
    """`pixels` with the value in its holes, and one step away from it everywhere else."""
    value = pixels.dtype.type(nodata)
    if pixels.dtype.kind == "f":
        beside = np.nextafter(value, pixels.dtype.type(0 if nodata else 1))
    else:
        beside = pixels.dtype.type(nodata - 1 if nodata > 0 else nodata + 1)
    return np.where(holes, value, np.where(pixels == value, beside, pixels))
