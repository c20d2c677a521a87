"""Does the scene go on past the frame, or did a library blur it with a border of its own?"""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._steps.border import Border, mirrored
from .._survey.blur import Blur
from .._survey.rim import Rim, Side, measure_rim
from .._survey.seams import fades, seam_excess

_MOST_PIXELS = 1 << 23  # in a period; a larger picture is not someone's experiment
_UNBLURRED = 0.9  # the blur's greatest step along an axis; above it, those sides tell nothing
# Ratios of a side's RMS figures, for a quick look that nearly all photographs fail.
_SMOOTH_SEAM = 3  # the bend across the seam over that inside; more is two unrelated sides
_VARIED = 2  # a side's spread over its seam; with less, flat sides would meet anyway
_LEVELS_OFF = 0.8  # the first step over an inner one, on average: a mirror flattens it
_FADES = 1.2  # the same on every side: a constant outside steepens it
# The power where the blur leaves little, over what a window without seams finds there.
_ALLOWED_EXCESS, _ALLOWED_IN_PIECES = 1.5, 2.0  # more is a seam; pieces measure it less well
_STANDS_OUT = 0.8  # one mirror's excess over the other's. The wrong one is far worse than none
_SAME_LEVEL = 0.2  # the sides' disagreement on the constant, over the height of their fades


def border_of(pixels: Array, rim: Rim, blur: Blur, is_clean: bool) -> Border:
    axes = [axis for axis in (0, 1) if blur.steepest[axis] < _UNBLURRED]
    return (
        _periodic(pixels, rim, blur, axes, is_clean)
        or _constant(pixels, _sides(rim, axes), blur, axes)
        or Border("unknown")
    )


def _periodic(
    pixels: Array, rim: Rim, blur: Blur, axes: list[int], is_clean: bool
) -> Border | None:
    """Under noise a mirrored border has nothing to add to a predicted one, and unless the PSF is
    symmetric the mirror images are blurred another way."""
    sides = _sides(rim, axes)
    wraps, may_mirror = _wraps(sides), is_clean and blur.is_symmetric
    if not (wraps or (may_mirror and _levels_off(sides))) or pixels[0].size > _MOST_PIXELS:
        return None
    whole = measure_rim(pixels, blur, max(pixels.shape))
    assert whole is not None
    sides = _sides(whole, axes)
    if wraps and _wraps(sides):
        # Under noise little is at stake, and a quick look will do.
        excess = seam_excess(pixels, blur, pixels, in_pieces=not is_clean)
        if excess <= (_ALLOWED_EXCESS if is_clean else _ALLOWED_IN_PIECES):
            return Border("periodic")
    if not (may_mirror and _levels_off(sides)) or 4 * pixels[0].size > _MOST_PIXELS:
        return None
    modes = ("symmetric", "reflect")
    excesses = [seam_excess(mirrored(pixels, blur, mode), blur, pixels) for mode in modes]
    is_sure = min(excesses) <= min(_ALLOWED_EXCESS, _STANDS_OUT * max(excesses))
    return Border("mirrored", mirror=modes[np.argmin(excesses)]) if is_sure else None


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
    signs = {np.sign(side.rise) if side.first > _FADES * side.inner else 0 for side in sides}
    if len(signs) != 1 or 0 in signs:
        return None
    levels, heights = fades(pixels, blur, axes)
    level = np.median(levels, axis=0)
    agree = np.abs(levels - level).max() < _SAME_LEVEL * np.abs(heights).mean()
    return Border("constant", outside=level) if agree else None
