"""Recognises counted light: bright things on a dark ground, or the reverse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._survey.blur import Blur
from .._survey.counted import light_in
from .._survey.light import Light
from .._survey.noise import scattered

_SAMPLES = 120
_ROUND = 0.6


class Glow(NamedTuple):
    sign: int
    light: Light


def glow_in(
    frame: Array, limits: tuple[float, float], trusted: Array | None, blur: Blur, rows: Array | None
) -> Glow | None:
    """`rows` holds each row's least and greatest value, if they are known."""
    low, high = limits
    if blur.energy > 0.7 or low == high or frame[0].size < 1024:
        return None
    if rows is not None and len(rows) > 8:  # one hot or dead pixel must not decide the sign
        lows, highs = np.sort(rows.T)
        low, high = (float(lows[1]), float(highs[-2])) if lows[1] < highs[-2] else limits
    z, y, x = scattered(_SAMPLES, frame.shape[1:])
    sample = frame[:, z, y, x].mean(axis=0, dtype=float) if len(frame) > 1 else frame[0, z, y, x]
    sample.sort()
    darker, median, lighter = (
        (float(sample[n * len(sample) // 10]) - low) / (high - low) for n in (1, 5, 9)
    )
    sign = 1 if median < 0.5 else -1
    ground, median = (darker, median) if sign > 0 else (1 - lighter, 1 - median)
    if blur.ndim == 2 and lighter - darker > 0.15 and blur.roundness < _ROUND:
        return None  # no star field is so full
    # A quick look, which most photographs do not pass: the darker half must be flat, but for noise.
    if blur.ndim == 2 and (median > 0.3 or median - ground > 0.12):
        if median > 0.45:
            return None
        steps = np.sort(np.abs(np.subtract(frame[0, z, y, x], frame[0, z, y, x - 1], dtype=float)))
        if median - ground > 1.7 * steps[len(steps) // 2] / (high - low):
            return None
    light = light_in(frame, limits, trusted, blur, sign)
    return Glow(sign, light) if _is_counted(light, blur) else None


def _is_counted(light: Light, blur: Blur) -> bool:
    """The limits lie between what generated specimens and skies show, and photographs and text."""
    if light.softness < 0.25:
        return False
    darkness = light.median / light.bright
    grows = light.certainty > 4 and light.whiteness > 0.85
    are_points = light.pointness > 0.85 and darkness < 0.06
    if blur.ndim != 2:
        return are_points or (grows and light.growth > 1.25)
    if light.has_stars and are_points:
        return True
    # A shaken camera takes photographs, however dark.
    if blur.roundness < _ROUND:
        return False
    if are_points or (light.has_stars and light.pointness > 0.3 and darkness < 0.03):
        return True
    if light.is_clipped and darkness > 0.04:
        return False  # lamps, beside which a night scene seems dark
    return grows and darkness < 0.35 and light.growth > (1.6 if darkness < 0.12 else 2.3)
