"""What the network for counted light is told of it, and the bounds on what it answers.

Training calls the same functions, with PyTorch in NumPy's place.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .blur import Blur, profile_along
from .light import Light

KNOBS = 15  # of each stage
_FLOOR_ABOVE_DARKEST = 6  # noise levels at most; a higher one would erase what is dark


class Law(NamedTuple):
    """In contrasts, from the ground. The variance is (share + slope * level) times the mean one."""

    share: Any
    slope: Any
    darkest: Any
    haze: Any
    bright: Any


class Schedule(NamedTuple):
    """Each field has a value for each stage; reference/_counted.py shows what they do."""

    base: Any
    gain: Any
    floor: Any
    cut: Any
    dual: Any
    reflection: Any
    caution: Any
    relaxation: Any
    data_dual: Any
    axial: Any
    first_axial: Any
    smoothing: Any
    edge: Any


def law_of(light: Light, contrast: float) -> Law:
    variance = light.base + light.gain * light.mean
    levels = (value / contrast for value in (-light.ground, light.haze, light.bright))
    return Law(max(light.base / variance, 0.003), light.gain * contrast / variance, *levels)


def light_features(light: Light, blur: Blur, contrast: float) -> Array:
    """Each is held within the range that training covers."""
    noise = math.sqrt(light.base)
    logs = [
        (noise / contrast, -7, 1),
        (light.gain * light.bright / light.base, -3.5, 7),
        (light.bright / contrast, -1, 5),
        (light.mean / light.bright, -7, 0.5),
        (light.median / light.bright, -7, 0.5),
        (light.haze / noise, -3.5, 5),
        (light.growth, -1, 7),
        (1 + light.certainty, 0, 4),
        (light.ground / noise, -2.5, 5),
        (blur.energy / blur.projected.energy, -4, 0),
        (float(np.sum(profile_along(np.abs(blur.taps), 0) ** 2)), -3.2, 0),
        (light.whiteness, -4, 0.3),
    ]
    held = [min(max(math.log(max(value, 1e-9)), low), high) for value, low, high in logs]
    return np.array([*held, 2 * min(light.pointness, 1.3)], np.float32)


def schedule_of(said: Any, noise: Any, law: Law, xp: Any = np) -> Schedule:
    """`said` is (knob, stage, ...), and `noise` the mean level in contrasts."""

    def factor(knob: int, usual: float, pace: float = 2, most: float = 6) -> Any:
        return usual * xp.exp((pace * said[knob]).clip(-most, most))

    def amount(knob: int, usual: float, low: float, high: float) -> Any:
        return (usual + said[knob] / 2).clip(low, high)

    of_ground = noise * law.share**0.5
    floor = of_ground * said[2] - law.haze * factor(3, 1) - law.bright * factor(4, 0.007, 4)
    return Schedule(
        base=law.share * factor(0, 1, 1, 3),
        gain=law.slope * factor(1, 1, 1, 3),
        floor=xp.minimum(floor, law.darkest + _FLOOR_ABOVE_DARKEST * of_ground),
        cut=noise * amount(5, 0, -2, 4) / 2,
        dual=amount(6, 0.6, 0, 1),
        reflection=amount(7, 0.6, -0.5, 1.2),
        caution=factor(8, 0.3),
        relaxation=amount(9, 1, 0.3, 2),
        data_dual=amount(10, 0.6, 0, 1),
        axial=(10 * noise) ** 1.4 * factor(11, 0.002),
        first_axial=(10 * noise) ** 1.8 * factor(12, 0.002),
        smoothing=amount(13, 0.25, 0, 1),
        edge=noise * factor(14, 0.5),
    )
