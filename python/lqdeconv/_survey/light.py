"""Counted light: the ground that it stands on, how its noise grows, and how point-like it is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .blur import Blur
from .noise import scattered

_SIDES = {1: (1, 1, 4096), 2: (1, 64, 64), 3: (12, 40, 40)}  # of a crop, by the spatial axes
_PIXELS, _WHOLE = 1 << 16, 1 << 17
_GLANCES, _GLANCE = 16, 20  # crops for a quick look, and their side


class Light(NamedTuple):
    """Of values from 0 to 1. The noise's variance is base + gain * (value - ground)."""

    ground: float
    base: float
    gain: float
    haze: float  # how far the darker levels spread, beyond what noise explains
    median: float  # above the ground, beyond what noise explains
    mean: float  # above the ground, as is the next
    bright: float  # the level at which most of the energy lies
    growth: float  # the variance of the brighter parts over that of the ground
    certainty: float  # of the gain, in standard errors
    whiteness: float  # 1 for white noise; less for detail, a JPEG or a resampled picture
    pointness: float  # 1 for points, about 1/2 for lines, and near 0 for solid shapes
    has_stars: bool  # a few points stand far out of all else
    softness: float  # of the bright things, against a blurred point; near 0 for hot pixels
    is_clipped: bool = False  # in small areas at the top
    ground_whiteness: float = 1  # of the darker half alone, which bright points do not lower

    @property
    def are_points(self) -> bool:
        return self.has_stars or self.pointness > 0.75


def light_in(
    frame: Array, limits: tuple[float, float], trusted: Array | None, blur: Blur, sign: int
) -> Light:
    """Of the mean of a (channel, z, y, x) frame's channels.

    With a `sign` of -1 the light is dark, and its values run from the highest to the lowest.
    """
    zero, spread = limits[sign < 0], sign * (limits[1] - limits[0] or 1)
    if trusted is not None and trusted.mean() < 0.998:  # a few fills do no harm, and may be peaks
        frame = np.where(trusted | (trusted.mean() < 0.8), frame, np.nan)
    corners, sides = _crops_in(frame, blur.ndim, sign)
    taps = np.ascontiguousarray(blur.taps)
    if found := core.measure_light(frame, corners, sides, zero, spread, taps, blur.ndim):
        return Light(*found)
    mean = float(np.nan_to_num((frame.astype(float) - zero) / spread).mean())
    return Light(0, 1e-4, 1e-3, 0, mean, mean, 1, 1, 0, 0, 0, False, 1)  # too few pixels to tell


def glance_at(frame: Array, limits: tuple[float, float], blur: Blur) -> Light | None:
    """A plane's light, from too small a sample to restore it by."""
    sides = 1, *(min(_GLANCE, size) for size in frame.shape[2:])
    cells = tuple(size // side for side, size in zip(sides, frame.shape[1:], strict=True))
    corners = (np.transpose(scattered(_GLANCES, cells)) * sides).astype(np.int64, "C")
    taps, (low, high) = np.ascontiguousarray(blur.taps), limits
    found = core.measure_light(frame, corners, sides, low, high - low, taps, 2)
    return Light(*found) if found else None


def _crops_in(frame: Array, ndim: int, sign: int) -> tuple[Array, Sequence[int]]:
    """The last is round the brightest pixel, since a sparse field's light is easily missed."""
    shape = frame.shape[1:]
    if math.prod(shape) <= _WHOLE:
        return np.zeros((1, 3), np.int64), shape
    sides = list(map(min, _SIDES[ndim], shape))
    cells = tuple(size // side for side, size in zip(sides, shape, strict=True))
    count = max(_PIXELS, math.prod(shape) // 64) // math.prod(sides) + 2 * ndim
    corners = np.transpose(scattered(min(count, 64), cells)) * sides
    coarse = frame[0, :, :: 1 + (shape[1] > 64), ::2]
    peak = np.unravel_index(coarse.argmax() if sign > 0 else coarse.argmin(), coarse.shape)
    centre = np.multiply(peak, (1, 1 + (shape[1] > 64), 2))
    last = np.clip(centre - np.floor_divide(sides, 2), 0, np.subtract(shape, sides))
    return np.vstack([corners, last]).astype(np.int64, "C"), sides
