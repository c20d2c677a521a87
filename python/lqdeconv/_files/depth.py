"""Bring computed values to the type of an output file."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from .errors import FileError
from .formats.table import format_for_name
from .picture import Array, Picture

DType = np.dtype[np.generic]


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


def with_values(
    source: Picture, values: Array, dtype: DType, *, keep_units: bool = False
) -> tuple[Picture, int]:
    """The picture with new `values`, given in its own units, as `dtype`; and the number clipped.

    A change to another integer type maps white to white. Data with no white level is
    stretched, unless `keep_units` is set and the type holds it as it is.
    """
    if dtype.kind != "f" and dtype != source.pixels.dtype:
        values = _scaled(source.pixels, values, white_level(dtype), keep_units)
    pixels, clipped = convert(values, dtype)
    alpha = source.alpha
    if alpha is not None and alpha.dtype != dtype:
        alpha = convert(alpha * (white_level(dtype) / white_level(alpha.dtype)), dtype)[0]
    return replace(source, pixels=pixels, alpha=alpha, widened_from=None), clipped


def _scaled(source: Array, values: Array, top: float, keep_units: bool) -> Array:
    if white := nominal_white(source):
        return values * (top / white)
    low, high = finite_range(source)
    # Below 64 levels, rounding would lose more than a change of units does.
    if keep_units and 64 <= high <= top and low >= -0.05 * high:
        return values
    low, high = finite_range(values)
    warnings.warn(f"values from {low:.6g} to {high:.6g} are scaled to 0..{top:.0f}", stacklevel=2)
    return (values - low) / ((high - low) or 1.0) * top
