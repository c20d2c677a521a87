"""Is this counted light: bright things on a dark ground, or the reverse? And what restores it best?

A quick look rules out most photographs. For the rest a small network, which bench/fit/routes.py
fits, says how many decibels each way of counting is likely to gain over the usual route.
"""

from __future__ import annotations

import enum
import math
import os
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.weights import weights_in
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.light import Light, glance_at
from .._survey.noise import scattered
from .._survey.schedule import light_features

WEIGHTS = os.path.join(os.path.dirname(__file__), "routes.npz")


class Way(enum.IntEnum):
    USUAL = 0
    STAGES = 1  # a few trained ones
    STEPS = 2  # of Richardson-Lucy: many, for points and for data with almost no noise


NO_LEAN = -1  # in place of a Way, for a frame that is by itself
# In dB: what each way must gain to be worth its time, in a plane and in a volume. The stages may
# lose a little, since they keep flux and give no negative values.
_COSTS = {2: (0, -0.3, 0.3), 3: (0, -0.3, 0.8)}
# And what a frame must gain to part from a stack that takes each way. Noise can hide the signs of
# counted light, but seldom feigns them.
_LOYALTY = np.array([0.7, 1.5, 1.5])
_FLUX = 0.75  # what keeping a star field's flux is worth
_SAMPLES = 120
_SHARP_BLUR = 0.7  # the PSF's energy; above it there is nothing for counts to sharpen
_FEWEST_PIXELS = 1024  # fewer show no noise law
LEAST_SIDE = 12  # pixels; a narrower plane, even mirrored, gives the trained survey no sample
_ROUND = 0.6  # the PSF's roundness: a lens's is above, and a shaken camera's below
_NEGATIVE = 0.002  # of the PSF's peak; with lower taps, the steps can diverge beside bright things
_SOFT = 0.25  # `Light.softness`; below it the bright things are hot pixels or single photons

# The quick look at a plane, in shares of its range above the ground. Photographs lie above each.
_FULL = 0.15  # from the darkest tenth to the lightest, under a PSF that is not round
_DIM = 0.3  # the median
_UNEVEN = 0.15  # the median less the darkest tenth
_NOISY = 1.7  # typical steps between neighbours: an unevenness within these is only noise
_LEEWAY = 0.07  # by which they give way in a stack whose other frames are counted light

# A star field, on which flux is measured.
_EMPTY = 0.05  # the median's share of the bright level; specimens and nebulae lie above
_SOME_POINTS = 0.3  # `Light.pointness`; stars before a galaxy lie above, and a lamp in a room below
_POINTS = 0.85  # the same; print and small subjects lie below
_FEWEST_COUNTS = 50  # at the bright level; with fewer, noise passes for stars
_UNMIXED = 0.7  # `Light.ground_whiteness`; a resampled frame lies below, and ruins the steps

# For Richardson-Lucy, which has another schedule for photon noise. That lies above the first three.
_SURE, _WHITE, _GROWS = 4, 0.85, 1.25  # `Light.certainty`, `whiteness` and `growth`
_DUSKY = 0.35  # the median's share of the bright level; photographs lie above


class Glow(NamedTuple):
    way: Way
    sign: int = 1  # -1 for dark things on a bright ground


def glow_in(frame: Frame, blur: Blur, lean: int = NO_LEAN) -> Glow:
    """`lean` is the way that most frames of its stack take."""
    sign = ground_of(frame, blur, 0 if lean == NO_LEAN else _LEEWAY if lean else -_LEEWAY)
    if sign is None:
        return Glow(Way.USUAL)
    light = frame.light(blur, sign)
    if sign < 0 and blur.ndim == 2 and light.certainty < _SURE and light.pointness < _POINTS:
        return Glow(Way.USUAL)  # a bright ground is far more often paper or a wall
    return Glow(Way(int(_worth(frame, blur, sign, lean).argmax())), sign)


def way_to_count(frame: Frame, blur: Blur, lean: int = NO_LEAN) -> Way:
    """For a frame that the user says is counted light."""
    if blur.ndim == 1 or not _can_be_surveyed(frame):
        return Way.STEPS
    return Way(1 + int(_worth(frame, blur, 1, lean, fullest=math.inf)[1:].argmax()))


def has_photon_noise(frame: Frame, blur: Blur) -> bool:
    """Or is a field of points, which Richardson-Lucy treats alike."""
    if blur.ndim > 1 and ground_of(frame, blur) != 1:
        return False
    if frame.limits[0] == frame.limits[1] or frame.pixels[0].size < _FEWEST_PIXELS:
        return False
    light = frame.light(blur, 1)
    grows = light.certainty > _SURE and light.whiteness > _WHITE and light.growth > _GROWS
    is_dark = blur.ndim != 2 or light.median < _DUSKY * light.bright
    return light.softness >= _SOFT and is_dark and (grows or light.are_points)


def can_take_steps(blur: Blur) -> bool:
    return bool(blur.taps.min() > -_NEGATIVE * blur.taps.max())


def _can_be_surveyed(frame: Frame) -> bool:
    is_large = frame.pixels[0].size >= _FEWEST_PIXELS and min(frame.shape[1:]) >= LEAST_SIDE
    return is_large and frame.limits[0] < frame.limits[1]


def ground_of(frame: Frame, blur: Blur, leeway: float = 0) -> int | None:
    """1 for a dark ground, -1 for a bright one, and None if a quick look shows neither."""
    if blur.energy > _SHARP_BLUR or not _can_be_surveyed(frame):
        return None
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
    # Noise spreads a faint glow's ground over half of the range.
    sign = 1 if median < 0.5 or median - darker < lighter - median else -1
    if blur.ndim != 2:
        return sign
    if lighter - darker > _FULL + leeway and blur.roundness < _ROUND:
        return None
    ground, median = (darker, median) if sign > 0 else (1 - lighter, 1 - median)
    if median < _DIM + leeway and median - ground < _UNEVEN + leeway:
        return sign
    steps = np.sort(np.abs(np.subtract(pixels[0, z, y, x], pixels[0, z, y, x - 1], dtype=float)))
    noise = _NOISY * steps[len(steps) // 2] / (high - low)
    if median - ground < noise + leeway / 2:
        return sign
    # A specimen that leaves no ground still has photon noise.
    light = glance_at(pixels, frame.limits, blur) if len(pixels) == 1 else None
    return 1 if light and light.certainty > _SURE and light.whiteness > _WHITE else None


def features_of(frame: Frame, blur: Blur, sign: int) -> Array:
    light = frame.light(blur, sign)
    shape = blur.projected
    facts = [light.has_stars, light.is_clipped, blur.ndim == 3]
    figures = [light.softness, shape.roundness, math.log(shape.energy)]
    figures += [math.log(max(light.ground_whiteness, 0.02)), math.log(max(blur.radius, 0.3))]
    figures.append(math.log(max(light.bright, 0.15)))  # one hot pixel can stretch the range
    return np.concatenate([light_features(light, blur, light.bright), facts, figures])


def advantages(weights: dict[str, Array], features: Array) -> Array:
    """In dB, of the stages and of the steps. Features are held to the range that was fitted."""
    held = features.clip(weights["least"], weights["most"])
    hidden = np.tanh(held @ weights["first"][:-1] + weights["first"][-1])
    return np.asarray(hidden @ weights["second"][:-1] + weights["second"][-1])


def _is_star_field(light: Light, fullest: float) -> bool:
    is_empty = light.median < fullest * light.bright and light.pointness > _SOME_POINTS
    is_exposed = light.bright > _FEWEST_COUNTS * light.gain and light.ground_whiteness > _UNMIXED
    return light.has_stars and is_empty and is_exposed


def _worth(frame: Frame, blur: Blur, sign: int, lean: int, fullest: float = _EMPTY) -> Array:
    gains = np.append(0, advantages(weights_in(WEIGHTS), features_of(frame, blur, sign)))
    gains -= _COSTS[blur.ndim]
    light = frame.light(blur, sign)
    if not can_take_steps(blur) or light.softness < _SOFT:
        gains[Way.STEPS] = -np.inf
    elif _is_star_field(light, fullest):  # the stages would take a faint star's flux for noise
        gains[Way.STEPS] = gains.max() + _FLUX
    return np.asarray(gains + _LOYALTY * (np.arange(len(Way)) == lean))
