"""Parts a frame into its suns, restored, and the rest with holes where their light fell."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from .._base.checks import Array
from .._survey.blur import Blur
from .clearing import Suns
from .frame import Frame

_GLARE = 0.3  # of the rest's usual range; a pixel that a sun lights by more is lost to it
# A point lies where its image would fit into the sun's: this share as well as it does anywhere.
_FITS = 0.9
_MOST_LOST = 0.9  # of the frame


def without(
    frame: Frame, sun: Array, blur: Blur, threads: int, glare: Array | bool = False
) -> Frame:
    """Also the flanks, where a wrong PSF leaves light. The frame itself if little would be left."""
    flanks = ndimage.maximum_filter(sun, (1, *(reach // 2 * 2 + 1 for reach in blur.reach)))
    lost = False if frame.trusted is None else ~frame.trusted.all(axis=0)
    for holes in (flanks | glare, sun):
        if (holes | lost).mean(axis=(1, 2)).max() < _MOST_LOST:
            return frame.without(holes, threads)
    return frame


def parted(
    frame: Frame,
    restored: Array,
    labels: Array,
    is_point: Array,
    sign: int,
    usual: float,
    blur: Blur,
    threads: int,
) -> tuple[Frame, tuple[Suns, ...]]:
    """`restored` is the whole frame's result, and `labels` numbers the suns, as for `is_point`."""
    sun, numbers = labels > 0, labels[labels > 0]
    turned = blur.taps[0, ::-1, ::-1]
    caught, inside = (_blurred(mask, turned)[sun] for mask in (sun, np.ones_like(sun)))
    fit, best = caught / np.maximum(inside, 1e-6), np.zeros(numbers.max() + 1)
    np.maximum.at(best, numbers, fit * is_point[numbers])

    def light_above(level: Array) -> Array:
        """Their ripples are dropped, so the light that those held goes back into them."""
        own = (sign * (restored[:, sun] - level)).clip(1e-6 * usual) * (
            fit >= _FITS * best[numbers]
        )
        for channel, seen in zip(own, sign * (frame.pixels[:, sun] - level), strict=True):
            wanted, found = (np.bincount(numbers, each) for each in (seen, channel * caught))
            channel *= (wanted.clip(0) / np.maximum(found, 1e-100))[numbers]
        return np.asarray(own)

    brightest = np.zeros(sun.shape)
    brightest[sun] = light_above(
        np.median(frame.pixels[:, ~sun], axis=1)[:, None].astype(float)
    ).max(axis=0)
    rest = without(frame, sun, blur, threads, _blurred(brightest, blur.taps[0]) > _GLARE * usual)
    behind = rest.pixels[:, sun].astype(float)
    return rest, ((sun, behind + sign * light_above(behind), sign),)


def _blurred(plane: Array, taps: Array) -> Array:
    """Of a (1, y, x) plane with nothing outside it."""
    sides = list(zip(plane.shape[1:], taps.shape, strict=True))
    grid = [fft.next_fast_len(n + k, real=True) for n, k in sides]
    whole = fft.irfft2(fft.rfft2(plane.astype(float), grid) * fft.rfft2(taps, grid), grid)
    return np.asarray(whole[(..., *(slice(k // 2, k // 2 + n) for n, k in sides))])
