"""Bring computed values to the type of an output file."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import nodata
from .errors import FileError
from .formats.table import format_for_name
from .picture import Array, Picture

DType = np.dtype[np.generic]

# Of a spot's light, and of the type's range: a smaller loss is an edge's ordinary overshoot.
_NOTICEABLE = 0.05
_SPOT_REACH = 4
_SPOTS_TRIED = 16


class Clipped(NamedTuple):
    values: int
    dims_a_spot: bool


def white_level(dtype: DType) -> float:
    """The value of white, or of opaque alpha, in this type."""
    return float(np.iinfo(dtype.name).max) if dtype.kind in "ui" else 1.0


def finite_range(values: Array) -> tuple[float, float]:
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)


def nominal_white(pixels: Array) -> float | None:
    """White for 8-bit, 16-bit and 0..1 images; None for data in arbitrary units."""
    if pixels.dtype.name in ("uint8", "uint16", "bool"):
        return white_level(pixels.dtype)
    low, high = finite_range(pixels)
    # Noise and overshoot take a 0..1 picture a little outside its range.
    return 1.0 if pixels.dtype.kind == "f" and low >= -0.5 and 0.05 <= high <= 1.5 else None


def white_of(picture: Picture) -> float | None:
    """As `nominal_white`, with what the file says of its depth and of missing samples."""
    return picture.white or nominal_white(measured_values(picture))


def measured_values(picture: Picture) -> Array:
    pixels = picture.pixels
    return pixels if picture.nodata is None else pixels[~nodata.holes_in(pixels, picture.nodata)]


def output_dtype(source: Picture, path: Path, requested: DType | None) -> DType:
    """The requested type, or else the source's, or else the deepest that the format has."""
    format_, own = format_for_name(path), source.pixels.dtype
    if requested is not None:
        if not format_.holds_dtype(requested):
            raise FileError(path, f"{format_.name} cannot hold {requested} values; write .tif")
        return requested
    if source.widened_from:
        warnings.warn(
            f"the {source.widened_from}-bit input is written as 8-bit, to hold in-between values",
            stacklevel=2,
        )
    wanted = np.dtype(np.float32) if own.kind == "b" else own
    if format_.holds_dtype(wanted):
        return wanted
    assert format_.dtypes is not None
    deepest = np.dtype(format_.dtypes[-1])
    warnings.warn(
        f"{format_.name} cannot hold {own} values; written as {8 * deepest.itemsize}-bit "
        "(.tif keeps them)",
        stacklevel=2,
    )
    return deepest


def convert(values: Array, dtype: DType) -> tuple[Array, int]:
    """`values` rounded and saturated to `dtype`, and how many were out of its range."""
    if dtype.kind == "f":
        high = float(np.finfo(dtype.name).max)
        if values.dtype.itemsize <= dtype.itemsize:
            return values.astype(dtype, copy=False), 0
        low = -high
    else:
        limits = np.iinfo(dtype.name)
        low, high = float(limits.min), float(limits.max)
        if high > limits.max:  # The float nearest to the largest 64-bit integer is beyond it.
            high = float(np.nextafter(high, 0))
        values = np.rint(values, dtype=np.float64 if dtype.itemsize > 2 else None)
    clipped = np.count_nonzero(values < low) + np.count_nonzero(values > high)
    return np.clip(values, low, high).astype(dtype), int(clipped)


def retyped(source: Picture, dtype: DType) -> Picture:
    """The same pixels, with the metadata they will need as `dtype`."""
    own, mark = source.pixels.dtype, source.nodata
    if dtype == own:
        return source
    if mark is not None and dtype.kind != "f":
        mark = int(white_level(dtype)) if own.kind != "f" and mark == white_level(own) else 0
    elif mark is not None and (mark := nodata.declared(mark, dtype)) is None:
        mark = np.nan
    return replace(source, nodata=mark, white=None, rescaled=dtype.kind != "f")


def with_values(
    source: Picture, values: Array, dtype: DType, *, keep_units: bool = False
) -> tuple[Picture, Clipped]:
    """The picture with new `values`, given in its own units, as `dtype`; and what was clipped.

    A change to another integer type maps white to white. Data with no white level is
    stretched, unless `keep_units` is set and the type holds it as it is.
    """
    result, holes = retyped(source, dtype), None
    if source.nodata is not None:
        holes = nodata.holes_in(source.pixels, source.nodata)
        # What was filled in must not count in the range, nor as clipped.
        values = np.where(holes, values.flat[np.argmin(holes)], values)
    if result.rescaled:
        unscaled, values = values, _scaled(source, values, white_level(dtype), keep_units)
        result = replace(result, rescaled=values is not unscaled)
    pixels, count = convert(values, dtype)
    clipped = Clipped(count, count > 0 and _dims_a_spot(values, pixels, source.axes))
    if holes is not None and result.nodata is not None:
        pixels = nodata.marked(pixels, holes, result.nodata)
    alpha = source.alpha
    if alpha is not None and alpha.dtype != dtype:
        alpha = convert(alpha * (white_level(dtype) / white_level(alpha.dtype)), dtype)[0]
    return replace(result, pixels=pixels, alpha=alpha, widened_from=None), clipped


def _dims_a_spot(values: Array, pixels: Array, axes: str) -> bool:
    """Whether clipping took a fair share of the light that stands above some spot's ground."""
    excess = (values - pixels).ravel()
    places = np.flatnonzero(excess > _NOTICEABLE * float(pixels.max()))
    for place in places[np.argsort(excess[places])[-_SPOTS_TRIED:]]:
        window = tuple(
            slice(max(i - _SPOT_REACH, 0), i + _SPOT_REACH + 1) if axis in "YX" else i
            for axis, i in zip(axes, map(int, np.unravel_index(place, values.shape)), strict=True)
        )
        spot = values[window].astype(np.float64)
        if np.sum((spot - pixels[window]).clip(0)) > _NOTICEABLE * np.sum(
            spot - max(spot.min(), 0)
        ):
            return True
    return False


def _scaled(source: Picture, values: Array, top: float, keep_units: bool) -> Array:
    if white := white_of(source):
        return values * (top / white)
    low, high = finite_range(measured_values(source))
    # Below 64 levels, rounding would lose more than a change of units does.
    if keep_units and 64 <= high <= top and low >= -0.05 * high:
        return values
    low, high = finite_range(values)
    warnings.warn(f"values from {low:.6g} to {high:.6g} are scaled to 0..{top:.0f}", stacklevel=2)
    return (values - low) / ((high - low) or 1.0) * top
