"""Is this counted light: bright things on a dark ground, or the reverse?

The evidence is a number, above 0 for counted light. Between -1 and 1 fresh noise could tip it, so
there a frame of a stack follows the others. Of several conditions that must all hold, the weakest
is the evidence; of alternatives, the strongest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.counted import light_in
from .._survey.light import Light
from .._survey.noise import scattered


class Limit(NamedTuple):
    at: float
    leeway: float  # how far past it a value must be to be clear

    def passed_by(self, value: float) -> float:
        return (value - self.at) / self.leeway


_CLEAR, _HINT = 2.0, 0.9  # the evidence of a fact, and of a yes or no that noise may flip
_SAMPLES = 120
_SHARP_BLUR = 0.7  # the PSF's energy; above it there is nothing for counts to sharpen
_FEWEST_PIXELS = 1024  # fewer show no noise law
_ROUND = 0.6  # the PSF's roundness: a lens's is above, and a shaken camera's below

# A quick look at a plane, in shares of its range above the ground. Photographs lie above each.
_FULL = Limit(0.15, 0.05)  # from the darkest tenth to the lightest, under a PSF that is not round
_DIM = Limit(0.3, 0.08)  # the median; up to here the ground need not be flat
_UNEVEN = Limit(0.12, 0.04)  # the median less the darkest tenth; nor up to here
_LIT = Limit(0.45, 0.08)  # the median, beyond which nothing is counted
_NOISY = 1.7  # typical steps between neighbours: an unevenness within these is only noise

# Of `Light`. They lie between generated specimens and skies, and photographs and text.
_SOFT = Limit(0.25, 0.1)  # softness; below it the bright things are hot pixels
_SURE = Limit(4, 1.4)  # standard errors of the noise's growth; below it, that may be chance
_WHITE = Limit(0.85, 0.07)  # whiteness; below it, what grows is detail or a JPEG's ripples
_POINTS = Limit(0.85, 0.2)  # pointness: stars and beads lie above
_SOME_POINTS = Limit(0.3, 0.1)  # stars before a galaxy lie above, and a lamp in a room below
# The median's share of the bright level.
_BLACK = Limit(0.03, 0.02)  # a sky with a galaxy lies below
_UNLIT = Limit(0.04, 0.03)  # with clipping, a night scene with lamps lies above
_EMPTY = Limit(0.06, 0.04)  # a field of points lies below
_DARK = Limit(0.12, 0.05)  # most fluorescence lies below
_DUSKY = Limit(0.35, 0.1)  # photographs lie above
# The variance of the bright parts over the ground's. Photon noise lies above.
_GROWS_IN_STACKS, _GROWS_IF_DARK, _GROWS = Limit(1.25, 0.2), Limit(1.6, 0.4), Limit(2.3, 0.6)


class Glow(NamedTuple):
    sign: int  # -1 for dark things on a bright ground
    light: Light


def glow_in(frame: Frame, blur: Blur, lean: int = 0) -> Glow | None:
    """`lean` is 1 if the other frames of its stack are counted light, and -1 if they are not."""
    low, high = frame.limits
    if blur.energy > _SHARP_BLUR or low == high or frame.pixels[0].size < _FEWEST_PIXELS:
        return None
    sign, evidence = _quick_look(frame, blur)
    if evidence + lean < 0:
        return None
    light = light_in(frame.pixels, frame.limits, frame.trusted, blur, sign)
    return Glow(sign, light) if _evidence(light, blur) + lean > 0 else None


def _quick_look(frame: Frame, blur: Blur) -> tuple[int, float]:
    """Which most photographs do not pass: the darker half must be flat, but for noise."""
    pixels, rows, (low, high) = frame.pixels, frame.row_limits, frame.limits
    if rows is not None and len(rows) > 8:  # one hot or dead pixel must not decide the sign
        lows, highs = np.sort(rows.T)
        low, high = (float(lows[1]), float(highs[-2])) if lows[1] < highs[-2] else (low, high)
    z, y, x = scattered(_SAMPLES, frame.shape)
    sample = pixels[:, z, y, x].mean(axis=0, dtype=float) if len(pixels) > 1 else pixels[0, z, y, x]
    sample.sort()
    darker, median, lighter = (
        (float(sample[n * len(sample) // 10]) - low) / (high - low) for n in (1, 5, 9)
    )
    sign = 1 if median < 0.5 else -1
    if blur.ndim != 2:
        return sign, _CLEAR
    ground, median = (darker, median) if sign > 0 else (1 - lighter, 1 - median)
    has_room = _CLEAR if blur.roundness >= _ROUND else -_FULL.passed_by(lighter - darker)
    is_dim = -max(_DIM.passed_by(median), _UNEVEN.passed_by(median - ground))
    if min(has_room, -_LIT.passed_by(median)) < -1 or is_dim > 1:  # the rest cannot matter
        return sign, min(has_room, -_LIT.passed_by(median), is_dim)
    steps = np.sort(np.abs(np.subtract(pixels[0, z, y, x], pixels[0, z, y, x - 1], dtype=float)))
    noise = _NOISY * steps[len(steps) // 2] / (high - low)
    is_flat = -max(_LIT.passed_by(median), Limit(noise, _UNEVEN.leeway).passed_by(median - ground))
    return sign, min(has_room, max(is_dim, is_flat))


def _evidence(light: Light, blur: Blur) -> float:
    darkness, growth = light.median / light.bright, light.growth
    grows = min(max(_SURE.passed_by(light.certainty), -_HINT), _WHITE.passed_by(light.whiteness))
    points = min(_POINTS.passed_by(light.pointness), -_EMPTY.passed_by(darkness))
    stars = _HINT if light.has_stars else -_HINT
    if blur.ndim != 2:
        found = max(points, min(grows, _GROWS_IN_STACKS.passed_by(growth)))
    elif blur.roundness < _ROUND:  # a shaken camera takes photographs, however dark
        found = min(stars, points)
    else:
        galaxy = min(stars, _SOME_POINTS.passed_by(light.pointness), -_BLACK.passed_by(darkness))
        faint = min(-_DARK.passed_by(darkness), _GROWS_IF_DARK.passed_by(growth))
        specimen = min(grows, -_DUSKY.passed_by(darkness), max(faint, _GROWS.passed_by(growth)))
        if light.is_clipped:
            specimen = min(specimen, max(-_UNLIT.passed_by(darkness), -_HINT))
        found = max(points, galaxy, specimen)
    return min(found, _SOFT.passed_by(light.softness))
