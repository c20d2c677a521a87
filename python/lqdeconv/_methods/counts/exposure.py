"""A frame as counts above a floor, and the way back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.native import core
from ..._steps import conversion
from ..._steps.problem import Problem
from ..._survey.blur import Blur, profile_along
from ..._survey.counted import CountSurvey
from ..._survey.noise import scattered
from .ground import envelope

_LEAST_SHIFT = 0.03
ROUNDING = 1e-6
_MOST_BIAS, _SKY_ABOVE_GROUND, _NOISE_DIP, _START = 0.8, 0.26, 0.4, 0.3  # in noise levels
_SKY_RIDGE, _BROAD_RIDGE = 0.015, 0.05  # for each pixel of the PSF's area
# The fit is ruled by the bright things. A floor that is too high erases dim ones under the haze.
_CAUTION_IN_STACKS = 4
_BEAD = 2.5  # times the mean; what lies below it after a few steps is ground
_SAMPLES = 40_000


class Exposure:
    """Attributes are in counts, in which the variance is the value: read noise is a shift.

    Attributes
    ----------
    counts
        The measurement, with NaN where there was none. Where it is clipped, it is negated.
    floor
        What would be measured with no light but the ground's.
    """

    def __init__(
        self, problem: Problem, survey: CountSurvey, background: float | None, depth: float
    ) -> None:
        self._problem, light, sign = problem, survey.light, survey.sign
        if background is None:
            # Haze lifts even the darkest pixels, but no light is darker than where noise ends.
            depth *= _CAUTION_IN_STACKS if problem.blur.ndim == 3 else 1
            level = light.ground - min(depth * light.haze, light.base / light.gain)
            if light.are_points and problem.blur.ndim == 2:
                # A faint star would gather the sky that lies above a low floor.
                level += _SKY_ABOVE_GROUND * math.sqrt(light.base)
        else:
            level = min(max(sign * (background - survey.zero) / survey.spread, -1e3), 1e3)
        variance = light.base + light.gain * (level - light.ground)
        self.mean = max((light.mean + light.ground - level) / light.gain, 1e-4)
        # Under a shift that is far above it, the flat start would never fade.
        least = _LEAST_SHIFT if background is None else min(_LEAST_SHIFT, 0.1 * self.mean)
        self._shift = max(variance / light.gain**2, least)
        # From much less, a faint point would take too long to grow.
        if light.are_points and background is None:
            self.mean = max(self.mean, _START * math.sqrt(self._shift))
        self.axis_weights = _axis_weights(problem)
        # working value = origin + unit * counts above the floor
        scale = survey.spread / problem.units.scale
        self._unit = sign * light.gain * scale
        self._origin = (
            survey.zero - float(problem.units.offsets[0])
        ) / problem.units.scale + sign * level * scale
        # Neither a true zero nor an image with no negative values gives any.
        is_positive = background == 0 or (background is None and sign > 0 and survey.low >= 0)
        self._least = zero_of(problem) if is_positive else None
        self._ground: Array | None = None
        self.counts = problem.observed
        self.floor: Array = np.full((1, 1, self.counts.shape[2]), self._shift, self.counts.dtype)
        self._inside: Any = (0, *map(slice, problem.frame))
        self._read(light.is_clipped)

    def _read(self, is_clipped: bool) -> None:
        problem, source = self._problem, self._problem.source
        assert source is not None
        volume = problem.fourier.layout.volume(self.counts)
        y = self._counted(volume[self._inside])
        if source.trusted is not None:
            holes = ~source.trusted[0]
            if source.raw is not None:
                filled = y.copy()
                conversion.read(source.raw, problem.units, volume, problem.fourier.threads)
                suspects, around = self._counted(y) - self._shift, filled - self._shift
                holes &= ~could_be_light(suspects, around, np.sqrt(filled + 1), problem.blur)
            y[holes] = np.nan
        if is_clipped:
            np.negative(y, out=y, where=y >= (1 - ROUNDING) * np.nanmax(y))
        blank_margin(volume, problem)

    def _counted(self, values: Array) -> Array:
        values -= self._origin - self._shift * self._unit
        values *= 1 / self._unit
        return np.maximum(values, 0, out=values)

    def follow_ground(self, estimate: Array) -> None:
        """Move the floor to the smooth light behind the stars, which would dig moats in it."""
        problem, fourier = self._problem, self._problem.fourier
        _, height, width = problem.frame
        inside, work = np.s_[0, :height, :width], fourier.planes("blurred")
        light = np.abs(self.counts[inside]) - self._shift
        ground = envelope(np.where(np.isnan(light), estimate[inside], light), problem.blur)
        # In a crowded field the stars' wings lift the envelope.
        estimate[inside] -= np.clip(2 * ground, 0, estimate[inside])
        fourier.convolve(estimate, work)
        fourier.settle()
        ground -= envelope(work[inside], problem.blur)
        # Where the sky is darker than most of the frame; noise alone sinks an envelope this far.
        dip = np.clip(ground + _NOISE_DIP * math.sqrt(self._shift), -0.8 * self._shift, 0)
        ground = np.maximum(ground, 0) + dip
        self._ground, self.floor = fourier.planes("ground"), fourier.planes("floor")
        plane = self._ground[0]
        plane[:height, :width] = ground
        for lines, size in ((plane[:height].T, width), (plane, height)):
            seam = (size + len(lines)) // 2
            lines[size:seam], lines[seam:] = lines[size - 1], lines[0]
        fourier.convolve(self._ground, self.floor)
        fourier.settle()
        self.floor += self._shift
        self.mean = max(self.mean - float(ground.mean()), 0.1 * self.mean)

    def find_floor(self, estimate: Array) -> None:
        """Move the floor of a stack of beads to what is left without them and their haze.

        From a floor that is too low, a faint bead gathers the ground; one too high erases it.
        """
        fourier, work = self._problem.fourier, self._problem.fourier.planes("blurred")
        inside = fourier.layout.volume(estimate)[self._inside]
        estimate *= estimate > _BEAD * inside.mean()
        fourier.convolve(estimate, work)
        fourier.settle()
        some = scattered(_SAMPLES, self._problem.frame)
        y, haze = (fourier.layout.volume(planes)[0][some] for planes in (self.counts, work))
        left = (y - haze)[y >= 0]
        rise = max(float(np.median(left)) - self._shift, -0.8 * self._shift) if left.size else 0
        self.floor += rise
        self.mean = max(self.mean - rise, 0.1 * self.mean)
        self._origin += rise * self._unit

    def level_sky(self, x: Array) -> None:
        """Take out the light that positivity makes of the noise, a quarter of its sigma or so.

        It shows as a smooth misfit, which a gentle Wiener filter gives back: enough to keep a faint
        star's flux, and too little to dig a moat.
        """
        problem, fourier = self._problem, self._problem.fourier
        work, most = fourier.planes("blurred"), _MOST_BIAS * math.sqrt(self._shift)
        fourier.convolve(x, work)
        fourier.observe(core.count_misfit(self.counts, work, self.floor))
        fourier.solve(None, problem.gradient_penalty, [_SKY_RIDGE / problem.blur.energy], work)
        fourier.settle()
        work *= self._shift
        x += np.clip(work, -most, most, out=work)

    def keep_broad_light(self, x: Array) -> None:
        """Give back what is much wider than the PSF, and lay under the floor or was not found."""
        problem, fourier = self._problem, self._problem.fourier
        work = fourier.planes("blurred")
        fourier.convolve(x, work)
        fourier.settle()
        np.subtract(self.counts, work, out=work)
        work -= self.floor
        np.copyto(work, 0, where=~(self.counts >= 0))
        fourier.observe(work)
        ridge = _BROAD_RIDGE * problem.blur.energy ** (-2 / problem.blur.ndim)
        fourier.solve(None, problem.gradient_penalty, [ridge], work)
        fourier.settle()
        x += work

    def restored(self, x: Array) -> Array:
        """In working units, in the same planes."""
        if self._ground is not None:
            x += self._ground
        x *= self._unit
        x += self._origin
        if self._least is not None:
            np.maximum(x, self._least, out=x)
        return x


def zero_of(problem: Problem) -> float:
    """The least working value that does not come out negative, rounding allowed for."""
    offset = float(problem.units.offsets[0])
    return (ROUNDING * offset - offset) / problem.units.scale


def blank_margin(volume: Array, problem: Problem) -> None:
    """Mark what lies past the frame as not measured."""
    depth, height, width = problem.frame
    volume[:, depth:] = volume[:, :, height:] = volume[..., width:] = np.nan


def could_be_light(suspects: Array, around: Array, noise: Array, blur: Blur) -> Array:
    """Whether pixels stand no further out of their surroundings than a blurred point would.

    Both are measured from the ground.
    """
    profile = profile_along(np.abs(blur.taps), 2)
    flank = float(np.sort(np.append(profile, 0))[-2] / profile.max()) ** 1.5 / 2
    is_gentle = flank * (suspects - 5 * noise) <= np.maximum(around, 0)
    return np.asarray(is_gentle & (suspects >= around / 2 - 5 * noise))


def _axis_weights(problem: Problem) -> tuple[float, ...]:
    """With no spacing given, a stack's planes are taken to lie further apart than its pixels."""
    z, y, x = problem.axis_weights
    return (z / math.sqrt(6) if z == y == x else z), y, x
