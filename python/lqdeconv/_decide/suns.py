"""Is something so much brighter than the rest that the two must be restored apart?

Together, a sun sets the thresholds of the shadows, and its least ripple outweighs them.
"""

from __future__ import annotations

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
_GLARE = 10  # pixels beyond this belong to the sun
# The usual range over the upper quartile of the steps between neighbours. Noise gives 0.8, or 1
# once rounded; with no more than this, the rest is an empty ground, and the lights are the picture.
_SCENE = 1.25
_FEW = 4  # separate suns; more are stars, which go with their nebula as counted light


def _suns_in(frame: Frame) -> tuple[Array, int] | None:
    """(z, y, x) for their pixels, and -1 if they are dark."""
    pixels, (low, high) = frame.pixels, frame.limits
    z, y, x = scattered(_SAMPLES, frame.shape)
    sample = pixels[:, z, y, x].astype(float)
    values = np.sort(sample, axis=None)
    darker, median, lighter = (float(values[n * len(values) // 4]) for n in (1, 2, 3))
    usual = lighter - darker
    if not max(high - median, median - low) > _FAR * usual > 0:
        return None
    steps = np.sort(np.abs(sample - pixels[:, z, y, x - 1]), axis=None)
    if usual <= _SCENE * steps[3 * len(steps) // 4]:
        return None
    sign = 1 if high - median > median - low else -1
    level = median + sign * _GLARE * usual
    return np.asarray((pixels > level if sign > 0 else pixels < level).any(axis=0)), sign


def is_sunlit_scene(frame: Frame) -> bool:
    """Beside a sun, any photograph looks like a dark ground."""
    from scipy import ndimage

    found = _suns_in(frame)
    return found is not None and ndimage.label(found[0], np.ones((3, 3, 3)))[1] <= _FEW


def without_suns(cleared: Cleared, method: Method, blur: Blur, terms: Terms) -> Cleared:
    frame = cleared.frame
    if (found := _suns_in(frame)) is None:
        return cleared
    from scipy import ndimage

    sun, sign = found
    # Its flanks fall to the scene's level within about half the blur's reach.
    glare = ndimage.maximum_filter(sun, (1, *(reach // 2 * 2 + 5 for reach in blur.reach)))
    if glare.all(axis=(1, 2)).any():
        return cleared
    if len(sun) > 1:  # crops, which are only surveyed
        return cleared.with_suns(frame.without(glare, terms.threads), None)
    survey = method._survey(frame, blur, Request(terms.noise, terms.threads))
    rest = frame.without(glare, terms.threads)
    under = rest.pixels[:, sun]
    own = (sign * (terms.trial(method, frame, survey, blur)[:, sun] - under)).clip(0)
    # Its ripples are dropped, so the light that they held goes back into it.
    flux = sign * (frame.pixels[:, glare] - rest.pixels[:, glare]).sum(axis=1, dtype=float)
    own *= (flux / np.maximum(own.sum(axis=1), 1e-300)).clip(0.5, 2)[:, None]
    return cleared.with_suns(rest, (sun, under + sign * own, sign))
