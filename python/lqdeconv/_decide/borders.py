"""Does the scene go on past the frame, or did a library blur it with a border of its own?"""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._fourier.plans import real_plans
from .._steps.border import Border
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.noise import rounding_in
from .._survey.rim import Rim, Side, measure_rim
from .._survey.seams import fades, seam_of

_MOST_PIXELS = 1 << 23  # in a period; a larger picture is not someone's experiment
_UNBLURRED = 0.9  # the blur's greatest step along an axis; above it, those sides tell nothing
# Ratios of a side's RMS figures, for a quick look that nearly all photographs fail.
_SMOOTH_SEAM = 3  # the bend across the seam over that inside; more is two unrelated sides
_VARIED = 2  # a side's spread over its seam; with less, flat sides would meet anyway
_LEVELS_OFF = 0.8  # the first step over an inner one, on average: a mirror flattens it
_FADES = 1.2  # the same on every side: a constant outside steepens it
_ONE_WAY = 0.4  # the mean first step over the RMS one; a pattern steps both ways
# The power where the blur leaves little, over what a window without seams finds there.
_SEAMLESS = 2.0  # more is a seam
_CLEAN_PIECE, _NOISY_PIECE = 192, 96  # pixels to measure it on: under noise little is at stake
# A mirror takes four times the work, and adds little unless the noise is below this share of the
# range. Rounding to 8 bits leaves more.
_UNROUNDED = 8e-4
_NOISELESS = 2.5e-4  # a share of the range; above it, the survey's own level does as well
_STANDS_OUT = 0.8  # one mirror's excess over the other's. The wrong one is far worse than none
_SAME_LEVEL = 0.2  # the sides' disagreement on the constant, over the height of their fades


def border_of(frame: Frame, rim: Rim, blur: Blur, is_clean: bool) -> Border:
    axes = [axis for axis in (0, 1) if blur.steepest[axis] < _UNBLURRED]
    return (
        _periodic(frame, rim, blur, axes, is_clean)
        or _constant(frame.pixels, _sides(rim, axes), blur, axes)
        or Border("unknown")
    )


def _periodic(frame: Frame, rim: Rim, blur: Blur, axes: list[int], is_clean: bool) -> Border | None:
    """Under noise a mirrored border has nothing to add to a predicted one, and unless the PSF is
    symmetric the mirror images are blurred another way."""
    pixels, spread, sides = frame.pixels, frame.limits[1] - frame.limits[0], _sides(rim, axes)
    is_coarse = pixels.dtype.kind != "f" and _UNROUNDED * spread < 12**-0.5
    wraps, may_mirror = _wraps(sides), is_clean and blur.is_symmetric and not is_coarse
    if not (wraps or (may_mirror and _levels_off(sides))) or pixels[0].size > _MOST_PIXELS:
        return None
    whole = measure_rim(pixels, blur, max(pixels.shape))
    assert whole is not None
    sides = _sides(whole, axes)
    piece = _CLEAN_PIECE if is_clean else _NOISY_PIECE
    meets = wraps and _wraps(sides)
    if meets and (seam := seam_of(pixels, blur, "wrap", piece, _plan_for)).excess <= _SEAMLESS:
        return Border("periodic", most_noise=seam.noise)
    if not (may_mirror and _levels_off(sides)) or 4 * pixels[0].size > _MOST_PIXELS:
        return None
    seams = {
        mode: seam_of(pixels, blur, mode, piece, _plan_for) for mode in ("symmetric", "reflect")
    }
    better, worse = sorted(seams, key=seams.__getitem__)
    is_sure = seams[better].excess <= min(_SEAMLESS, _STANDS_OUT * seams[worse].excess)
    border = Border("mirrored", mirror=better, most_noise=seams[better].noise)
    return border if is_sure and border.most_noise < _UNROUNDED * spread else None


def noise_within(border: Border, frame: Frame) -> float | None:
    """The level to solve a period for, if it shows that it has next to no noise."""
    limit = _NOISELESS * (frame.limits[1] - frame.limits[0])
    if border.most_noise >= limit:
        return None
    noise = max(border.most_noise, rounding_in(frame.pixels))
    return noise if noise < limit else None


def _plan_for(rows: int, columns: int) -> core.FftwPlan:
    return real_plans(rows, columns, np.dtype(np.float64))[0]


def _sides(rim: Rim, axes: list[int]) -> list[Side]:
    return [side for i, side in enumerate(rim.sides) if i // 2 in axes]


def _wraps(sides: list[Side]) -> bool:
    meet = all(side.seam <= _SMOOTH_SEAM * side.bend for side in sides)
    return meet and any(side.spread > _VARIED * side.seam for side in sides)


def _levels_off(sides: list[Side]) -> bool:
    ratios = [side.first / side.inner for side in sides if side.inner]
    return bool(ratios) and max(ratios) < 1 and sum(ratios) < _LEVELS_OFF * len(ratios)


def _constant(pixels: Array, sides: list[Side], blur: Blur, axes: list[int]) -> Border | None:
    """If every side fades towards one level, as the blur would have it."""
    signs = {
        np.sign(side.rise)
        * (side.first > _FADES * side.inner and abs(side.rise) > _ONE_WAY * side.first)
        for side in sides
    }
    if len(signs) != 1 or 0 in signs:
        return None
    levels, heights = fades(pixels, blur, axes)
    level = np.median(levels, axis=0)
    agree = np.abs(levels - level).max() < _SAME_LEVEL * np.abs(heights).mean()
    return Border("constant", outside=level) if agree else None
