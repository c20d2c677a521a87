"""The survey for counted light, and the parameters that follow from it."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._base.checks import Array
from . import tuning
from .blur import Blur
from .light import Light
from .statistics import Survey

_MOST_SKY = 40  # counts
_MOST_PLANES = 12


def sample_planes(frame: Array, ndim: int) -> Array:
    """Of a stack, as many as the trained survey needs."""
    step = 1 if ndim < 3 else -(-frame.shape[1] // _MOST_PLANES)
    return frame[:, step // 2 :: step]


class CountSurvey(Survey):
    """Of one channel. A given noise level scales the whole law."""

    _pairs = (16, 16)

    def __init__(
        self,
        frame: Array,
        limits: tuple[float, float],
        blur: Blur,
        noise: float | None,
        light: Light,
        sign: int,
    ) -> None:
        super().__init__(frame, limits, blur, 0.0)
        if light.are_points and light.haze**2 < light.base:
            # The steps are short where the ground holds many counts, and faint points never form.
            # An uneven sky needs those counts, as room for its darker parts.
            light = light._replace(gain=max(light.gain, math.sqrt(light.base / _MOST_SKY)))
        level = math.sqrt(light.base + light.gain * light.mean)
        factor = 1 if noise is None else max(noise / self.spread / level, 0.03)
        # With less than a count in its brightest pixels, nothing would be left of the picture.
        factor = min(factor, max(math.sqrt(light.bright / light.gain), 1), 1e3)
        self.light = light._replace(base=light.base * factor**2, gain=light.gain * factor**2)
        self.sign, self.zero, self._given = sign, limits[sign < 0], noise
        self.noise = self.measured_noise = np.array([level * factor])

    @functools.cached_property
    def light_described(self) -> Array:
        """(1, feature), each held within the range of the fit."""
        light, blur = self.light, self.blur
        variance = light.base + light.gain * light.bright
        clarity = min(max(math.log(light.bright / math.sqrt(variance) / 15), -2.5), 3.0)
        points = min(light.pointness, 1.0) - 0.5
        area = min(max(-math.log(blur.energy) / blur.ndim - 1.7, -1.5), 1.5)
        read_noise = light.base / variance
        filled = max(math.log(light.mean / light.bright + 1e-9), -5) / 2 + 1
        common = (1, clarity, points, area, read_noise, filled, clarity * points, points**2)
        stars = (light.has_stars * value for value in (1, points))
        others = [(blur.ndim == n) * value for n in (1, 3) for value in (*common[:4], *common[5:7])]
        return np.array([(*common, *stars, *others)])

    @staticmethod
    def suited(table: str, described: Array) -> dict[str, float]:
        found = tuning.predict(table, described)
        return {name: float(values[0]) for name, values in found.items()}
