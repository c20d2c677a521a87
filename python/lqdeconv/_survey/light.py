"""Counted light: the ground that it stands on, how its noise grows, and how point-like it is."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .blur import Blur, profile_along
from .noise import scattered

# By the number of spatial axes: a crop's sides, and those of the box that finds the local level.
_SIDES = {1: (1, 1, 4096), 2: (1, 64, 64), 3: (12, 40, 40)}
_BOXES = {1: (1, 1, 9), 2: (1, 5, 5), 3: (3, 5, 5)}
_PIXELS, _WHOLE = 1 << 16, 1 << 17
# The noise is measured between these quantiles of the local level.
_BINS = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.85, 0.92, 0.96, 0.985, 0.996, 1])
_LEAST_BIN = 24
_MOST_COUNTS = 1e6
_MOST_GAIN = 5  # a count, in units of the ground's noise
_STARRY = 4.5
LEAST_SAMPLE = 64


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


def sample_crops(frame: Array, ndim: int, sign: int) -> Array:
    """(crop, z, y, x) from a (channel, z, y, x) frame, as the mean of its channels.

    The last is round the brightest pixel, since a sparse field's light is easily missed.
    """
    shape, sides = frame.shape[1:], list(_SIDES[ndim])
    if math.prod(shape) <= _WHOLE:
        windows = [np.s_[:, :, :, :]]
    else:
        sides = [min(side, size) for side, size in zip(sides, shape, strict=True)]
        room = np.subtract(shape, sides)
        cells = tuple(size // side for side, size in zip(sides, shape, strict=True))
        count = max(_PIXELS, math.prod(shape) // 64) // math.prod(sides) + 2 * ndim
        corners = np.transpose(scattered(min(count, 64), cells)) * sides
        coarse = frame[0, :, :: 1 + (shape[1] > 64), ::2]
        peak = np.unravel_index(coarse.argmax() if sign > 0 else coarse.argmin(), coarse.shape)
        centre = np.multiply(peak, (1, 1 + (shape[1] > 64), 2))
        corners = np.vstack([corners, np.clip(centre - np.floor_divide(sides, 2), 0, room)])
        windows = [(slice(None), *map(slice, c, c + sides)) for c in corners]  # type: ignore[misc]
    crops = np.stack([frame[window].mean(axis=0, dtype=np.float64) for window in windows])
    return crops if ndim == 3 else crops.reshape(-1, 1, *crops.shape[2:])


def measure_light(crops: Array, blur: Blur) -> Light:
    """`crops` hold values from 0 to 1, and NaN where there are none."""
    crops = _without_lone_extremes(crops.astype(np.float32), blur)
    box = [min(n, size - 1 | 1) for n, size in zip(_BOXES[blur.ndim], crops.shape[1:], strict=True)]
    levels = _box_means(crops, box)
    rough, rougher = (_roughness(crops, box, halves) for halves in (0.5, 1))
    known = np.flatnonzero(np.isfinite(levels))
    if len(known) < LEAST_SAMPLE // 2:
        return _plain_light(crops)
    order = known[np.argsort(levels.ravel()[known])]
    level = levels.ravel()[order]
    ends = np.unique((_BINS * len(order)).astype(int))
    ends = np.append(ends[:-1][np.diff(ends) >= min(_LEAST_BIN, len(order) // 8)], len(order))
    ends[0] = 0
    centres = np.add.reduceat(level, ends[:-1], dtype=float) / np.diff(ends)
    coarse, fine = (_variances(r.ravel()[order], ends) for r in (rough, rougher))

    darkest, ground, dim, median = (
        float(level[int(q * len(level))]) for q in (0.02, 0.1, 0.3, 0.5)
    )
    # Neighbouring values of the filter are far from independent.
    base, gain, certainty = _line(centres - ground, fine, np.diff(ends) / 8)
    of_level = base / math.prod(box)
    excess = np.maximum(level - (median + 3 * math.sqrt(of_level)), 0).astype(float)
    bright = (
        median - ground + 3 * math.sqrt(of_level) + excess @ excess**2 / (excess @ excess + 1e-30)
    )
    lit = centres - ground > 0.1 * min(bright, centres[-1] - ground)
    lit[-1] = True
    ratios = fine / coarse
    pinned = np.count_nonzero(np.minimum(crops[..., 1:], crops[..., :-1]) >= 1)
    if not (
        _is_even(rougher.ravel()[order], ends, lit) and _rises(centres - ground, fine, base, gain)
    ):
        certainty = 0
    has_stars = blur.ndim == 2 and _has_stars(levels, blur)
    if has_stars and not certainty:  # what was measured is how sharply a few bright stars bend
        base = min(base, 2 * float(np.median(fine[: max(len(fine) // 2, 1)])))
        gain = min(gain, _MOST_GAIN * math.sqrt(base))
    return Light(
        ground=ground,
        base=base,
        gain=max(gain, math.sqrt(base) / 30, 1 / _MOST_COUNTS),
        haze=math.sqrt(max((dim - darkest) ** 2 - 1.53**2 * of_level, 0)),
        median=max(median - ground - 1.28 * math.sqrt(of_level), 0),
        mean=max(float(level.mean(dtype=float)) - ground, 0),
        bright=max(float(bright), 1e-6),
        growth=float(np.median(fine[lit]) / fine[: max(len(fine) // 4, 1)].mean()),
        certainty=certainty,
        whiteness=float(min(np.median(ratios[lit]), np.median(ratios))),
        pointness=_pointness(levels, median + 3 * math.sqrt(of_level), blur, tuple(box)),
        has_stars=has_stars,
        softness=_softness(crops, median + 3 * math.sqrt(base), blur),
        is_clipped=bool(1 < pinned < 0.1 * crops.size),
        ground_whiteness=float(np.median(ratios[: max(len(ratios) // 2, 1)])),
    )


def _without_lone_extremes(crops: Array, blur: Blur) -> Array:
    """A hot or dead pixel that outdoes the scene would outweigh it in every measure."""
    if crops.shape[3] < 2:
        return crops
    left, right = crops[..., :-1], crops[..., 1:]
    top = np.fmax.reduce(np.minimum(left, right), axis=None)
    bottom = np.fmin.reduce(np.maximum(left, right), axis=None)
    profile = np.sort(np.append(profile_along(np.abs(blur.taps), 2), 0))
    room = (top - bottom) * (1.5 * profile[-1] / max(profile[-2], 0.05 * profile[-1]) - 1)
    if room > 0:
        crops[(crops > top + room) | (crops < bottom - room)] = np.nan
    return crops


def _is_even(rough: Array, ends: Array, lit: Array) -> bool:
    """Noise is everywhere in the bright parts. What a clean edge leaves is here and there."""
    sums, squares = (np.add.reduceat(r, ends[:-1]) for r in (np.abs(rough), rough * rough))
    shapes = sums * sums / (squares * np.diff(ends) + 1e-30)  # 2 / pi if Gaussian
    return bool(np.median(shapes[lit]) > 0.53)


def _rises(levels: Array, variances: Array, base: float, gain: float) -> bool:
    """Whether the law holds well above the ground too. Clipping the ground quietens only that."""
    clear = np.flatnonzero(levels > 3 * np.sqrt(variances))
    if len(clear) < 3:
        return True
    lower, upper = clear[: len(clear) // 2], clear[len(clear) // 2 :]
    found, expected = (
        np.log(v[upper]).mean() - np.log(v[lower]).mean()
        for v in (variances, base + gain * np.maximum(levels, 0))
    )
    return bool(expected < 0.08 or found > 0.35 * expected)


def _plain_light(crops: Array) -> Light:
    """For too few pixels to tell anything from."""
    mean = float(np.nan_to_num(crops).mean())
    return Light(0, 1e-4, 1e-3, 0, mean, mean, 1, 1, 0, 0, 0, False, 1)


def _along(values: Array, axis: int, start: int, stop: int) -> Array:
    return values[(slice(None),) * (axis + 1) + (slice(start, values.shape[axis + 1] + stop),)]


def _box_means(values: Array, box: list[int] | tuple[int, ...]) -> Array:
    for axis, side in enumerate(box):
        if side > 1:
            parts = (_along(values, axis, i, i + 1 - side) for i in range(side))
            values = functools.reduce(np.add, parts) / side
    return values


def _roughness(values: Array, box: list[int], share: float) -> Array:
    """The highest difference that fits this share of the box, at white noise's own level."""
    for axis, side in enumerate(box):
        order = 2 * math.ceil(share * (side - 1) / 2)
        rim = (side - 1 - order) // 2
        values = np.diff(_along(values, axis, rim, -rim), order, axis + 1)
        if order:
            values /= math.sqrt(math.comb(2 * order, order))
    return values


def _variances(rough: Array, ends: Array) -> Array:
    """In each bin. A median would be 0 for sparse counts, and a plain mean follows hot pixels."""
    squares, sizes = rough * rough, np.diff(ends)
    for _ in range(3):
        means = np.add.reduceat(squares, ends[:-1]) / sizes
        squares = np.minimum(squares, (12 * means).astype(np.float32).repeat(sizes))
    variances: Array = means + 1e-13
    return variances


def _line(levels: Array, variances: Array, counts: Array) -> tuple[float, float, float]:
    """The variance at level 0, its slope, and that slope over its standard error."""
    # No bin is known better than this, whatever its size: the law is never exact.
    errors = np.sqrt(2 / counts + 0.02**2)
    model, slope, spread = variances, 0.0, 0.0
    for _ in range(3):
        misfit = np.log(variances / model) / (3 * errors + 0.2)
        weights = 1 / (errors * model) ** 2 / (1 + misfit**2) ** 2
        centred = levels - weights @ levels / weights.sum()
        spread = float(weights @ centred**2) + 1e-30
        slope = max(float(weights @ (centred * variances)) / spread, 0)
        base = float(weights @ (variances - slope * levels) / weights.sum())
        base = max(base, 0.5 * float(variances.min()))
        model = np.maximum(base + slope * levels, 0.5 * base)
    return base, slope, slope * math.sqrt(spread)


def _pointness(levels: Array, threshold: float, blur: Blur, box: tuple[int, ...]) -> float:
    """How steep the bright things are within a plane, against a blurred point."""

    def steepness(values: Array) -> float:
        axes = [axis for axis in (2, 3) if levels.shape[axis] > 1]
        slopes = sum(float(np.nansum(np.diff(values, axis=axis) ** 2)) for axis in axes)
        return slopes / (float(np.nansum(values**2)) + 1e-30)

    point = _box_means(np.pad(blur.taps, [(side - 1,) * 2 for side in box])[None], box)
    return steepness(np.maximum(levels - threshold, 0)) / (steepness(point) + 1e-30)


def _has_stars(levels: Array, blur: Blur) -> bool:
    step = max(round(1.5 / math.sqrt(4 * math.pi * blur.energy)), 3)
    if min(levels.shape[2:]) <= 2 * step + 4:
        return False
    height, width = (size - 2 * step for size in levels.shape[2:])
    centre, *around = (
        levels[:, 0, y * step : y * step + height, x * step : x * step + width]
        for y, x in ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))
    )
    bends = np.nan_to_num(np.abs(4 * centre - sum(around)) / 4).ravel()
    peak = np.nan_to_num(centre - functools.reduce(np.maximum, around)).max()
    return bool(peak > _STARRY * np.quantile(bends[:: len(bends) // 8192 + 1], 0.97))


def _softness(crops: Array, threshold: float, blur: Blur) -> float:
    def likeness(values: Array) -> float:
        """Of neighbours along x, with a floor for a PSF that is sharp that way."""
        return 0.01 + float(
            np.sum(values[..., 1:] * values[..., :-1]) / (np.sum(values**2) + 1e-30)
        )

    return likeness(np.fmax(crops - threshold, 0)) / max(likeness(blur.taps), 0.01)
