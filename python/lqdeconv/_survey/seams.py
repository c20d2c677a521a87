"""How well a border fits a frame: the seams that it would leave, or the fade that it implies."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy import fft

from .._base.checks import Array
from .blur import Blur, profile_along

_GROUPS, _PIECE = 12, 96


def seam_excess(period: Array, blur: Blur, pixels: Array, in_pieces: bool = False) -> float:
    """How many times more the frequencies that the blur weakens hold than they do with no seams.

    `pixels` is the frame in the period's first corner. The pieces straddle the seams.
    """
    plane, sizes = period[len(period) // 2, 0], pixels.shape[2:]
    down, across = map(_stretches, plane.shape, sizes, blur.taps.shape[1:], [in_pieces] * 2)
    pairs = [(down[0], each) for each in across] + [(each, across[0]) for each in down[1:]]
    groups = _groups(blur, (len(down[0].places), len(across[0].places)))
    powers = np.zeros((2, _GROUPS + 1))
    for rows, columns in pairs:
        piece = plane[np.ix_(rows.places, columns.places)].astype(np.float64)
        piece -= piece.mean()
        windows = np.outer(rows.cut, columns.cut), np.outer(rows.seamless, columns.seamless)
        for total, window in zip(powers, windows, strict=True):
            power = np.abs(fft.rfft2(piece * window)) ** 2 / np.mean(window**2)
            total += np.bincount(groups, power.ravel(), _GROUPS + 1)
    return float(np.max(powers[0, :-1] / (powers[1, :-1] + 1e-300)))


class _Stretch(NamedTuple):
    """Part of one axis of a period, and windows that fade out its cut ends, and its seams too."""

    places: Array
    cut: Array
    seamless: Array


@functools.lru_cache(maxsize=8)
def _stretches(whole: int, size: int, taps: int, in_pieces: bool) -> list[_Stretch]:
    """The first straddles the seam; a second, if the axis is long, lies in the frame's middle."""
    length = max(_PIECE, -(-taps // 8) * 32)
    if not in_pieces or size <= 1.5 * length:
        return [_Stretch(np.arange(whole), np.ones(whole), _fade(whole, size))]
    places = np.arange(length) - length // 2
    cut, apart = (np.sin(np.pi * n * (np.arange(length) + 0.5) / length) ** 2 for n in (1, 2))
    return [_Stretch(places, cut, apart), _Stretch(places + size // 2, cut, cut)]


def _fade(whole: int, size: int) -> Array:
    ramp = np.interp(np.arange(whole) + 0.5, np.array([0, 0.15, 0.85, 1]) * size, (0, 1, 1, 0))
    fade: Array = np.sin(np.pi / 2 * ramp) ** 2
    return fade


@functools.lru_cache(maxsize=1)
def _groups(blur: Blur, shape: tuple[int, int]) -> Array:
    """Frequencies, by the power that a blurred scene has there. The weakest are the smallest."""
    roughness = np.add.outer(fft.fftfreq(shape[0]) ** 2, fft.rfftfreq(shape[1]) ** 2)
    expected = (blur.power((1, *shape))[0, :, : roughness.shape[1]] / (roughness + 1e-9)).ravel()
    ordered = np.sort(expected[:: expected.size // 4000 + 1])
    limits = ordered[(0.8 * len(ordered) * np.linspace(0.12, 1, _GROUPS) ** 2).astype(int)]
    return np.searchsorted(limits, expected).astype(np.uint8)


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
