"""Recognises the border of a picture that a library blurred: wrapped, mirrored or on a constant."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .blur import Blur, profile_along
from .rim import Rim, Side, measure_rim

_MOST_PIXELS = 1 << 23
_GROUPS = 12
_ALLOWED_EXCESS = 1.5


def periodic_form(pixels: Array, rim: Rim, blur: Blur, is_clean: bool) -> Array | None:
    """The frame, or it and its mirror images, if that is one period of a blurred scene.

    Under noise a mirrored border has nothing to add to a predicted one, and unless the PSF is
    symmetric the mirror images are blurred another way.
    """
    sides = _blurred_sides(rim, blur)
    wraps, is_clean = _wraps(sides), is_clean and blur.is_symmetric
    if not (wraps or (is_clean and _levels_off(sides))) or pixels[0].size > _MOST_PIXELS:
        return None
    whole = measure_rim(pixels, blur, max(pixels.shape))
    assert whole is not None
    sides = _blurred_sides(whole, blur)
    if wraps and _wraps(sides) and _is_seamless(pixels, blur):
        return pixels
    if not (is_clean and _levels_off(sides)) or 4 * pixels[0].size > _MOST_PIXELS:
        return None
    for mode, shared in (("symmetric", 0), ("reflect", 2)):
        more = [
            (0, (n - shared) * (k > 1))
            for n, k in zip(pixels.shape[2:], blur.taps.shape[1:], strict=True)
        ]
        mirrored = np.pad(pixels, [(0, 0), (0, 0), *more], mode)  # type: ignore[call-overload]
        if _is_seamless(mirrored, blur, pixels):
            return np.asarray(mirrored)
    return None


def _blurred_sides(rim: Rim, blur: Blur) -> list[Side]:
    return [side for i, side in enumerate(rim.sides) if blur.steepest[i // 2] < 0.9]


def _wraps(sides: list[Side]) -> bool:
    """Sides with nothing on them would meet whatever the border, which then does not matter."""
    return all(s.seam <= 3 * s.bend for s in sides) and any(s.spread > 2 * s.seam for s in sides)


def _levels_off(sides: list[Side]) -> bool:
    ratios = [s.first / s.inner for s in sides if s.inner]
    return bool(ratios) and max(ratios) < 1 and sum(ratios) < 0.8 * len(ratios)


def _is_seamless(period: Array, blur: Blur, pixels: Array | None = None) -> bool:
    """Whether the frequencies that the blur weakens hold no more than they do without the seams.

    `pixels` is the frame in the period's first corner, if it is not all of it.
    """
    plane = period[len(period) // 2, 0].astype(np.float64)
    plane -= plane.mean()
    fades = [
        np.sin(
            np.pi
            / 2
            * np.interp(np.arange(whole) + 0.5, np.array([0, 0.15, 0.85, 1]) * size, (0, 1, 1, 0))
        )
        ** 2
        for whole, size in zip(
            plane.shape, (period if pixels is None else pixels).shape[2:], strict=True
        )
    ]
    window = np.outer(*fades)
    plain, faded = (np.abs(np.fft.rfft2(p)) ** 2 for p in (plane, plane * window))
    roughness = np.add.outer(
        np.fft.fftfreq(plane.shape[0]) ** 2, np.fft.rfftfreq(plane.shape[1]) ** 2
    )
    expected = blur.power((1, *plane.shape))[0, :, : plain.shape[1]] / (roughness + 1e-9)
    # The weakest groups are the smallest.
    limits = np.quantile(
        expected.ravel()[:: expected.size // 20000 + 1], 0.8 * np.linspace(0.12, 1, _GROUPS) ** 2
    )
    groups = np.searchsorted(limits, expected).ravel()
    with_seams, without = (np.bincount(groups, p.ravel(), _GROUPS + 1)[:-1] for p in (plain, faded))
    return bool((with_seams * np.mean(window**2) <= _ALLOWED_EXCESS * without).all())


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
