"""What the makers of PSFs share: checks of their arguments, and limits on size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.checks import Array

FIRST_ZERO_OF_J1 = 3.8317059702075125
MAX_SIDE = 4097


def normalised(taps: NDArray[np.float64]) -> NDArray[np.float64]:
    return taps / float(taps.sum())


def finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} is {value!r}; expected a number")
    if not math.isfinite(value):
        raise ValueError(f"{name} is {value}; expected a finite number")
    return float(value)


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} is {value}; expected a number of pixels above 0")
    return number


def check_size(name: str, value: object, reaches: Sequence[float]) -> None:
    sides = [2 * reach + 1 for reach in reaches]
    if not fits(sides):
        raise ValueError(
            f"{name} is {value}, which makes a PSF about {max(sides):.4g} pixels across; expected "
            f"at most {MAX_SIDE} on a side and {MAX_SIDE**2} in all ({name} is in pixels)"
        )


def fits(sides: Sequence[float]) -> bool:
    return max(sides) <= MAX_SIDE and math.prod(sides) <= MAX_SIDE**2


def checked_shape(name: str, value: Any, ndim: int) -> tuple[int, ...]:
    """One length for each axis; a single number serves for all."""
    given = value.tolist() if isinstance(value, np.ndarray) else value
    lengths = given if isinstance(given, (list, tuple)) else [given] * ndim
    if len(lengths) != ndim:
        raise ValueError(f"{name} has {len(lengths)} entries; expected {ndim}, one for each axis")
    shape = tuple(checks.integer(name, length, 1, MAX_SIDE) for length in lengths)
    if not fits(shape):
        raise ValueError(f"{name} is {value}; expected at most {MAX_SIDE**2} pixels in all")
    return shape


def resized(taps: Array, shape: Sequence[int]) -> Array:
    """Cut, or padded with zeros, about the centre at index n // 2."""
    sides = list(zip(taps.shape, shape, strict=True))
    taps = np.pad(taps, [(max(0, new - old),) * 2 for old, new in sides])
    starts = [old // 2 - new // 2 for old, new in zip(taps.shape, shape, strict=True)]
    return taps[tuple(slice(at, at + new) for at, new in zip(starts, shape, strict=True))]


def trimmed(taps: Array, loss: float) -> Array:
    """Without the outer slices that hold up to `loss` of the light, along each axis."""
    shape = []
    for axis, length in enumerate(taps.shape):
        profile = np.moveaxis(taps, axis, 0).reshape(length, -1).sum(axis=1)
        outside = np.cumsum(profile + profile[::-1])[: length // 2]
        shape.append(length - 2 * int(np.count_nonzero(outside <= loss * profile.sum())))
    return resized(taps, shape)
