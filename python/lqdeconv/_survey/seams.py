"""Recognises the border of a picture that a library blurred: wrapped, mirrored or on a constant."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy import fft

from .._base.checks import Array
from .blur import Blur, profile_along
from .rim import Rim, Side, measure_rim

_MOST_PIXELS = 1 << 23
_GROUPS, _PIECE = 12, 96
_ALLOWED_EXCESS, _ALLOWED_IN_PIECES = 1.5, 2.0


def periodic_form(pixels: Array, rim: Rim, blur: Blur, is_clean: bool) -> Array | None:
    """The frame, or it and its mirror images, if that is one period of a blurred scene.

    Under noise a mirrored border has nothing to add to a predicted one, and unless the PSF is
    symmetric the mirror images are blurred another way.
    """
    sides = _blurred_sides(rim, blur)
    wraps, may_mirror = _wraps(sides), is_clean and blur.is_symmetric
    if not (wraps or (may_mirror and _levels_off(sides))) or pixels[0].size > _MOST_PIXELS:
        return None
    whole = measure_rim(pixels, blur, max(pixels.shape))
    assert whole is not None
    sides = _blurred_sides(whole, blur)
    if wraps and _wraps(sides):
        # Under noise little is at stake, and a quick look will do.
        excess = _seam_excess(pixels, blur, pixels, in_pieces=not is_clean)
        if excess <= (_ALLOWED_EXCESS if is_clean else _ALLOWED_IN_PIECES):
            return pixels
    if not (may_mirror and _levels_off(sides)) or 4 * pixels[0].size > _MOST_PIXELS:
        return None
    forms = [_mirrored(pixels, blur, mode) for mode in ("symmetric", "reflect")]
    excesses = [_seam_excess(form, blur, pixels) for form in forms]
    # The wrong mirror is far worse than none, so the right one must stand out.
    is_sure = min(excesses) <= min(_ALLOWED_EXCESS, 0.8 * max(excesses))
    return forms[np.argmin(excesses)] if is_sure else None


def _mirrored(pixels: Array, blur: Blur, mode: Any) -> Array:
    sides = zip(pixels.shape[2:], blur.taps.shape[1:], strict=True)
    more = [(0, (size - 2 * (mode == "reflect")) * (taps > 1)) for size, taps in sides]
    return np.pad(pixels, [(0, 0), (0, 0), *more], mode)


def _blurred_sides(rim: Rim, blur: Blur) -> list[Side]:
    return [side for i, side in enumerate(rim.sides) if blur.steepest[i // 2] < 0.9]


def _wraps(sides: list[Side]) -> bool:
    """Sides with nothing on them would meet whatever the border, which then does not matter."""
    return all(s.seam <= 3 * s.bend for s in sides) and any(s.spread > 2 * s.seam for s in sides)


def _levels_off(sides: list[Side]) -> bool:
    ratios = [s.first / s.inner for s in sides if s.inner]
    return bool(ratios) and max(ratios) < 1 and sum(ratios) < 0.8 * len(ratios)


def _seam_excess(period: Array, blur: Blur, pixels: Array, in_pieces: bool = False) -> float:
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


def level_outside(pixels: Array, rim: Rim, blur: Blur) -> Array | None:
    """For each channel, the constant that every side fades towards as the blur would have it."""
    sides = _blurred_sides(rim, blur)
    signs = {np.sign(side.rise) if side.first > 1.2 * side.inner else 0 for side in sides}
    if len(signs) != 1 or 0 in signs:
        return None
    plane, levels, heights = pixels[:, 0], [], []
    for axis, lines in ((1, plane), (2, plane.swapaxes(1, 2))):
        if blur.steepest[axis - 1] >= 0.9:
            continue
        profile, clear = profile_along(blur.taps, axis), blur.reach[2 - axis]
        for step in (1, -1):
            seen = np.append(np.cumsum(profile[::step])[len(profile) // 2 :], 1)[
                : lines.shape[1] // 2
            ]
            along = slice(clear, -clear) if lines.shape[2] > 4 * clear else slice(None)
            means = lines[:, ::step][:, : len(seen), along].mean(axis=2, dtype=float)
            (height, level), *_ = np.linalg.lstsq(
                np.transpose([seen, np.ones(len(seen))]), means.T, rcond=None
            )
            levels.append(level)
            heights.append(height)
    level, height = np.median(levels, axis=0), np.abs(heights).mean()
    return level if np.abs(np.subtract(levels, level)).max() < 0.2 * height else None
