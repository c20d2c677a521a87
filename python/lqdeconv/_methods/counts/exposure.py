"""A frame as counts above a floor, and the way back."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Array
from ..._steps import conversion
from ..._steps.problem import Problem
from ..._survey.blur import profile_along
from ..._survey.counted import CountSurvey
from .ground import ground_under

_LEAST_SHIFT = 0.5
_ROUNDING = 1e-6


class Exposure:
    """Attributes are in counts, in which the variance is the value: read noise is a shift.

    Attributes
    ----------
    counts
        The measurement, with NaN where there was none.
    floor
        What would be measured with no light but the ground's.
    """

    def __init__(
        self, problem: Problem, survey: CountSurvey, background: float | None, depth: float
    ) -> None:
        self._problem, light, sign = problem, survey.light, survey.sign
        if background is None:
            # Haze lifts even the darkest pixels, but no light is darker than where noise ends.
            level = light.ground - min(depth * light.haze, light.base / light.gain)
            if sign > 0 and survey.zero >= 0:  # nor does an image with no negative values get any
                level = max(level, _ROUNDING - survey.zero / survey.spread)
        else:
            level = min(max(sign * (background - survey.zero) / survey.spread, -1e3), 1e3)
        self._shift = max(
            light.base / light.gain + (level - light.ground) / light.gain, _LEAST_SHIFT
        )
        self.mean = max((light.mean + light.ground - level) / light.gain, 0.01)
        self.axis_weights = _axis_weights(problem)
        # working value = origin + unit * counts above the floor
        scale = survey.spread / problem.units.scale
        self._unit = sign * light.gain * scale
        self._origin = (
            survey.zero - float(problem.units.offsets[0])
        ) / problem.units.scale + sign * level * scale
        self._is_never_negative = background == 0 and not problem.units.offsets.any()
        self._ground: Array | None = None
        self.counts = problem.observed
        self.floor: Array = np.full((1, 1, self.counts.shape[2]), self._shift, self.counts.dtype)
        self._inside = (0, *map(slice, problem.frame))
        self._read()

    def _read(self) -> None:
        problem, source = self._problem, self._problem.source
        assert source is not None
        volume = problem.fourier.layout.volume(self.counts)
        y = self._counted(volume[self._inside])
        if source.trusted is not None:
            holes = ~source.trusted[0]
            if source.raw is not None:
                filled = y.copy()
                conversion.read(source.raw, problem.units, volume, problem.fourier.threads)
                holes &= ~self._could_be_light(self._counted(y), filled)
            y[holes] = np.nan
        depth, height, width = problem.frame
        volume[:, depth:] = volume[:, :, height:] = volume[..., width:] = np.nan

    def _counted(self, values: Array) -> Array:
        values -= self._origin - self._shift * self._unit
        values *= 1 / self._unit
        return np.maximum(values, 0, out=values)

    def _could_be_light(self, suspects: Array, around: Array) -> Array:
        """Whether pixels stand no further out of their surroundings than a blurred point would."""
        taps = self._problem.blur.taps
        profile = profile_along(np.abs(taps), 2)
        flank = float(np.sort(np.append(profile, 0))[-2] / profile.max()) ** 3 / 2
        slack = 5 * np.sqrt(around + 1)
        is_gentle = flank * (suspects - self._shift - slack) <= np.maximum(around - self._shift, 0)
        result: Array = is_gentle & (suspects >= around - slack - 0.5 * (around - self._shift))
        return result

    def follow_ground(self, estimate: Array) -> None:
        """Raise the floor to the smooth light behind the stars, which would dig moats in it."""
        problem, fourier = self._problem, self._problem.fourier
        volume = fourier.layout.volume
        ground = ground_under(
            volume(self.counts)[self._inside][0] - self._shift,
            volume(estimate)[self._inside][0],
            self._shift,
            problem.blur,
        )
        self._ground, self.floor = fourier.planes("ground"), fourier.planes("floor")
        _, height, width = problem.frame
        plane = self._ground[0]
        plane[:height, :width] = ground
        for lines, size in ((plane[:height].T, width), (plane, height)):
            seam = (size + len(lines)) // 2
            lines[size:seam], lines[seam:] = lines[size - 1], lines[0]
        fourier.convolve(self._ground, self.floor)
        fourier.settle()
        self.floor += self._shift
        self.mean = max(self.mean - float(ground.mean()), 0.1 * self.mean)

    def restored(self, x: Array) -> Array:
        """In working units, in the same planes."""
        if self._ground is not None:
            x += self._ground
        x *= self._unit
        x += self._origin
        if self._is_never_negative:
            np.maximum(x, 0, out=x)
        return x


def _axis_weights(problem: Problem) -> tuple[float, ...]:
    """With no spacing given, a stack's planes are taken to lie further apart than its pixels."""
    z, y, x = problem.axis_weights
    return (z / math.sqrt(6) if z == y == x else z), y, x
