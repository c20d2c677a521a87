"""How well a border fits a frame: the seams that it would leave, or the fade that it implies."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import fft

from .._base.checks import Array
from .._base.native import core
from .blur import Blur, profile_along

_GROUPS = 12
_WEAKEST = 48  # frequencies in one more group, which shows the noise but is too small to compare
Planner = Callable[[int, int], "core.FftwPlan"]  # for a real float64 plane of this shape


class Seam(NamedTuple):
    """Of the frequencies that the blur weakens."""

    excess: float  # how many times more they hold than they do with no seams, in the worst channel
    noise: float  # at most: the level that the weakest of them show, in the image's units


def seam_of(pixels: Array, blur: Blur, mode: str, piece: int, plan_for: Planner) -> Seam:
    """If the frame went on as NumPy's `pad` would have it. It is measured on pieces of at least
    this side, which straddle the seams."""
    down, across = (
        _stretches(size, taps, mode, piece)
        for size, taps in zip(pixels.shape[2:], blur.taps.shape[1:], strict=True)
    )
    pairs = [(down[0], each) for each in across] + [(each, across[0]) for each in down[1:]]
    shape = len(down[0].places), len(across[0].places)
    (groups, counts), plan = _groups(blur, shape), plan_for(*shape)
    powers = np.sum(
        [
            core.band_powers(pixels, y.places, x.places, y.windows, x.windows, groups, plan)
            for y, x in pairs
        ],
        axis=0,
    )[..., :-1] / len(pairs)
    if powers.shape[2] < 2:
        return Seam(math.inf, math.inf)
    excess = np.max(powers[:, 0, 1:] / (powers[:, 1, 1:] + 1e-300), initial=0)
    weakest = int(np.argmax(counts > 0))
    least = powers[..., weakest].min(axis=1).max() / counts[weakest]
    return Seam(float(excess), math.sqrt(least))


class _Stretch(NamedTuple):
    """Part of one axis of a period."""

    places: Array
    windows: Array  # of unit norm: one fades out its cut ends, and the other its seams too


@functools.lru_cache(maxsize=16)
def _stretches(size: int, taps: int, mode: Any, piece: int) -> list[_Stretch]:
    """The first straddles the seam; a second, if the axis is long, lies in the frame's middle."""
    more = 0 if mode == "wrap" or taps == 1 else size - 2 * (mode == "reflect")
    period, length = np.pad(np.arange(size), (0, more), mode), max(piece, -(-taps // 8) * 32)

    def stretch(places: Array, *windows: Array) -> _Stretch:
        scaled = np.array([window / np.linalg.norm(window) for window in windows])
        return _Stretch(period[places].astype(np.int64), scaled)

    if size <= 1.5 * length:
        return [stretch(np.arange(len(period)), np.ones(len(period)), _fade(len(period), size))]
    places = np.arange(length) - length // 2
    cut, apart = (np.sin(np.pi * n * (np.arange(length) + 0.5) / length) ** 2 for n in (1, 2))
    return [stretch(places, cut, apart), stretch(places + size // 2, cut, cut)]


def _fade(whole: int, size: int) -> Array:
    ramp = np.interp(np.arange(whole) + 0.5, np.array([0, 0.15, 0.85, 1]) * size, (0, 1, 1, 0))
    fade: Array = np.sin(np.pi / 2 * ramp) ** 2
    return fade


@functools.lru_cache(maxsize=4)
def _groups(blur: Blur, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Frequencies, by the power that a blurred scene has there. Also the size of each group."""
    roughness = np.add.outer(fft.fftfreq(shape[0]) ** 2, fft.rfftfreq(shape[1]) ** 2)
    expected = (blur.power((1, *shape))[0, :, : roughness.shape[1]] / (roughness + 1e-9)).ravel()
    ordered = np.sort(expected[:: expected.size // 4000 + 1])
    limits = ordered[(0.8 * len(ordered) * np.linspace(0.12, 1, _GROUPS) ** 2).astype(int)]
    weakest = min(_WEAKEST, expected.size // 100)
    limits = np.append(min(np.partition(expected, weakest)[weakest], limits[0]), limits)
    groups = np.searchsorted(limits, expected).astype(np.uint8)
    return groups, np.bincount(groups)


def fades(pixels: Array, blur: Blur, axes: list[int]) -> tuple[Array, Array]:
    """For each side across these axes of y and x, and each channel: the constant outside that
    would explain how it fades, and the scene's height above that."""
    plane, levels, heights = pixels[:, 0], [], []
    for axis in axes:
        lines = plane.swapaxes(1, 2) if axis else plane
        profile, clear = profile_along(blur.taps, 1 + axis), blur.reach[1 - axis]
        along = slice(clear, -clear) if lines.shape[2] > 4 * clear else slice(None)
        for step in (1, -1):
            seen = np.append(np.cumsum(profile[::step])[len(profile) // 2 :], 1)
            seen = seen[: lines.shape[1] // 2]
            means = lines[:, ::step][:, : len(seen), along].mean(axis=2, dtype=float)
            terms = np.transpose([seen, np.ones(len(seen))])
            (height, level), *_ = np.linalg.lstsq(terms, means.T, rcond=None)
            levels.append(level)
            heights.append(height)
    return np.array(levels), np.array(heights)
