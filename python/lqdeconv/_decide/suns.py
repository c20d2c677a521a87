"""Is something so much brighter than the rest that the two must be restored apart?

Together, a sun sets the thresholds of the shadows, and its least ripple outweighs them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._methods import Method
from .._methods.base import Request
from .._steps.clearing import Cleared
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.noise import scattered
from .terms import Terms

_SAMPLES = 120
# In usual ranges, which span the middle half of the pixels, from the median.
_FAR = 50  # the brightest pixel; one that is nearer moves the contrast by little
_FAR_POINT = 18  # the same for a few points, which are far brighter once they are sharp
_SUN = 8  # a sun reaches to where it falls to this
# The usual range over the upper quartile of the steps between neighbours. Noise gives 0.8, or 1
# once rounded; with no more than this, the rest is an empty ground, and the lights are the picture.
_SCENE = 1.25
_FEW = 4  # separate suns; more are stars, which go with their nebula as counted light
_POINT = 8  # pixels across, before the blur
_CORE = 0.05  # of the brightest pixel: what lies above it must have the area of a few points
_SHARP_BLUR = 0.2  # the PSF's energy; above it, a point is hardly brighter once it is sharp
_PEER = 0.1  # of it too; dimmer suns wait for a round of their own
_THROUGH_THE_PSF = 0.3  # the suns' area over the PSF's; a hot pixel's is less
_ROUNDS = 3


class Found(NamedTuple):
    labels: Array  # (z, y, x): each sun's number, and 0 elsewhere
    is_point: Array  # for each number
    sign: int  # -1 if they are dark
    usual: float
    are_in_a_scene: bool


def _suns_in(frame: Frame, blur: Blur) -> Found | None:
    pixels, (low, high) = frame.pixels, frame.limits
    z, y, x = scattered(_SAMPLES, frame.shape)
    sample = pixels[:, z, y, x].astype(float)
    values = np.sort(sample, axis=None)
    darker, median, lighter = (float(values[n * len(values) // 4]) for n in (1, 2, 3))
    usual, far = lighter - darker, max(high - median, median - low)
    if not far > _FAR_POINT * usual > 0:
        return None
    steps = np.sort(np.abs(sample - pixels[:, z, y, x - 1]), axis=None)
    has_scene = bool(usual > _SCENE * steps[3 * len(steps) // 4])
    sign = 1 if high - median > median - low else -1

    def beyond(height: float) -> Array:
        level = median + sign * height
        return np.asarray((pixels > level if sign > 0 else pixels < level).any(axis=0))

    is_far = has_scene and far > _FAR * usual
    if not is_far and (sign < 0 or (blur.energy > _SHARP_BLUR and far < _FAR * usual)):
        return None
    cores = beyond(max(_SUN * usual, _CORE * far))
    if not is_far and cores.sum() > _FEW * math.prod(n + _POINT for n in blur.taps.shape[1:]):
        return None
    from scipy import ndimage

    # The scene's own highlights stay with it, also where they touch a sun's light.
    lit = beyond(_SUN * usual) & ndimage.maximum_filter(cores, blur.taps.shape)
    labels = ndimage.label(lit, np.ones((3, 3, 3)))[0]
    kept = np.unique(labels[beyond(max(_FAR_POINT * usual, _PEER * far))])
    labels *= np.isin(labels, kept)
    boxes = ndimage.find_objects(labels * cores, labels.max())
    is_point = np.array(
        [False] + [_is_point(box, frame, blur, far > _FAR * usual) for box in boxes]
    )
    if not len(kept) or not (is_far or (len(kept) <= _FEW and is_point[kept].all())):
        return None
    return Found(labels, is_point, sign, usual, has_scene and len(kept) <= _FEW)


def _is_point(box: tuple[slice, ...] | None, frame: Frame, blur: Blur, is_far: bool) -> bool:
    """What the frame cuts off may be any size, unless it is too bright to be part of the scene."""
    return box is not None and all(
        side.stop - side.start <= taps + _POINT and (is_far or 0 < side.start < side.stop < size)
        for side, taps, size in zip(box[1:], blur.taps.shape[1:], frame.shape[1:], strict=True)
    )


def is_sunlit_scene(frame: Frame, blur: Blur) -> bool:
    """Beside a sun, any photograph looks like a dark ground."""
    found = _suns_in(frame, blur)
    if found is None or not found.are_in_a_scene:
        return False
    return bool(np.count_nonzero(found.labels) * blur.energy > _THROUGH_THE_PSF)


def without_suns(cleared: Cleared, method: Method, blur: Blur, terms: Terms) -> Cleared:
    for _ in range(_ROUNDS):
        frame = cleared.frame
        if (found := _suns_in(frame, blur)) is None:
            break
        from .._steps import sunlight

        if len(found.labels) == 1:
            survey = method._survey(frame, blur, Request(terms.noise, terms.threads))
            restored = terms.trial(method, frame, survey, blur)
            rest, suns = sunlight.parted(frame, restored, *found[:4], blur, terms.threads)
        else:  # crops, which are only surveyed
            rest, suns = sunlight.without(frame, found.labels > 0, blur, terms.threads), ()
        if rest is frame:
            break
        cleared = cleared.with_suns(rest, suns)
    return cleared
