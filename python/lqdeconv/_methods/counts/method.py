"""The "counts" preset: accelerated Richardson-Lucy over a floor, with a little smoothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._base import checks as check
from ..._base.checks import Array
from ..._base.native import core
from ..._steps.frame import Frame
from ..._steps.problem import Problem
from ..._survey.blur import Blur
from ..._survey.counted import CountSurvey
from ..._survey.light import Light
from ..._survey.statistics import Survey
from ..base import Method, Needs, Request
from .exposure import Exposure

_FEWEST_STEPS, _MOST_STEPS = 4, 100
_MOST_STEPS_IN_STACKS = 40  # the other sixty add about a quarter of a decibel, except to beads
_STEPS_TO_FIND_STARS, _STEPS_TO_FIND_BEADS = 12, 20
_FEWEST_SPOTS = 8
# Where the frame sees less of a pixel's light than this, the pixel moves slowly.
_LEAST_SEEN = 0.02


@dataclass(frozen=True)
class Counts(Method):
    """For bright things on a dark ground, whose noise grows with the light.

    The image may be in any units, with a camera's offset left in or the sky taken out. The result
    keeps the flux, and has no dark rings. A field left None follows the data.

    Parameters
    ----------
    iterations : int, optional
    background : float, optional
        The level of no light, in the image's units. Behind stars it is by default a smooth surface.
    smoothing : float, optional
        The weight of Good's roughness penalty: 0 for none, and 0.1 for a great deal.

    Examples
    --------
    >>> Counts(background=100)
    Counts(iterations=None, background=100.0, smoothing=None)
    """

    iterations: int | None = None
    background: float | None = None
    smoothing: float | None = None
    _fewest_for_points: ClassVar[int] = 20  # a faint one takes this long to gather its flux

    def __post_init__(self) -> None:
        if self.iterations is not None:
            check.store(self, iterations=check.integer("iterations", self.iterations))
        if self.background is not None:
            check.store(self, background=check.number("background", self.background, -math.inf))
        if self.smoothing is not None:
            check.store(self, smoothing=check.number("smoothing", self.smoothing, 0, 1e3))

    @property
    def _name(self) -> str:
        return "counts"

    def _needs(self, ndim: int) -> Needs:
        return Needs(planes=6, fills=False, crops=ndim == 2)

    def _survey(self, frame: Frame, blur: Blur, request: Request) -> Survey:
        return RoutedCounts()._survey(frame, blur, request)

    def _suited(self, survey: CountSurvey) -> dict[str, float]:
        return survey.suited("counts", survey.light_described)

    def _restore(self, problem: Problem) -> Array:
        survey = problem.survey
        assert isinstance(survey, CountSurvey)
        if survey.high == survey.low:
            return problem.observed
        suited = self._suited(survey)
        fewest = self._fewest_for_points if survey.light.are_points else _FEWEST_STEPS
        most = _most_steps(survey.light, problem.blur.ndim) if _is_roomy(problem) else _FEWEST_STEPS
        steps = self.iterations or round(min(max(suited["iterations"], fewest), most))
        smoothing = suited["smoothing"] if self.smoothing is None else self.smoothing
        exposure = Exposure(problem, survey, self.background, suited["depth"])
        is_free = self.background is None and self.iterations is None
        if self.background is None and survey.light.has_stars:
            x = iterate(problem.part(0, 0.2), exposure, _STEPS_TO_FIND_STARS, 0, 1)
            exposure.follow_ground(x)
            problem = problem.part(0.2, 1)
        elif is_free and problem.blur.ndim == 3 and survey.light.are_points:
            exposure.find_floor(iterate(problem.part(0, 0.2), exposure, _STEPS_TO_FIND_BEADS, 0, 1))
            problem = problem.part(0.2, 1)
        x = iterate(problem, exposure, steps, smoothing, suited["edge"])
        if self.background is None and problem.blur.ndim == 2 and survey.light.are_points:
            exposure.level_sky(x)
        elif is_free:
            exposure.keep_broad_light(x)
        return exposure.restored(x)


@dataclass(frozen=True)
class RoutedCounts(Counts):
    """As a preset chose it. A `sign` of -1 is for dark things on a bright ground."""

    sign: int = 1

    def _survey(self, frame: Frame, blur: Blur, request: Request) -> Survey:
        light = frame.light(blur, self.sign)
        return CountSurvey(frame.pixels, frame.limits, blur, request.noise, light, self.sign)


@dataclass(frozen=True)
class CountedLucy(RoutedCounts):
    """The "richardson-lucy" preset on counted light: no floor, and no smoothing."""

    background: float | None = 0.0
    smoothing: float | None = 0.0
    _fewest_for_points: ClassVar[int] = _FEWEST_STEPS

    @property
    def _name(self) -> str:
        return "richardson-lucy"

    def _needs(self, ndim: int) -> Needs:
        return Needs(true_zero=True, planes=5, fills=False)

    def _suited(self, survey: CountSurvey) -> dict[str, float]:
        # A ground that is left in weakens the hold of positivity, so that noise grows sooner.
        light = survey.light
        ground = max(survey.low / survey.spread + light.ground, 0)
        described = np.insert(survey.light_described, 0, ground / (ground + light.bright) - 0.3, 1)
        return survey.suited("counted-lucy", described) | {"depth": 0, "edge": 1}


def _is_roomy(problem: Problem) -> bool:
    """In a frame that holds only a few images of a point, further steps only heap up the noise."""
    return math.prod(problem.frame) * problem.blur.energy > _FEWEST_SPOTS


def _most_steps(light: Light, ndim: int) -> int:
    if not light.has_stars:
        return _MOST_STEPS_IN_STACKS if ndim == 3 and not light.are_points else _MOST_STEPS
    # More would draw stars in further, but break a galaxy up into specks.
    return 26 if light.pointness < 0.85 or light.median > 10 * math.sqrt(light.base) else 45


def iterate(
    problem: Problem, exposure: Exposure, steps: int, smoothing: float, edge: float
) -> Array:
    """x <- p K'(y / (K p + floor)) / K'1, from p = x + momentum (x - the last x).

    K'1 counts only what was measured, so borders and holes need no filling.
    """
    fourier, y = problem.fourier, exposure.counts
    x, p, next_p, seen, work = map(
        fourier.planes, ("estimate", "ahead", "previous", "seen", "blurred")
    )
    np.equal(y, y, out=work)
    fourier.convolve(work, seen, adjoint=True)
    fourier.settle()
    np.maximum(seen, _LEAST_SEEN, out=seen)
    x[...] = p[...] = exposure.mean
    weights = [smoothing * weight**2 for weight in exposure.axis_weights]
    height = fourier.layout.shape[1]
    fourier.convolve(p, work)
    for n in problem.steps(range(1, steps + 1)):
        fourier.convolve(core.count_misfit(y, work, exposure.floor), work, adjoint=True)
        pull = weights if n < steps else [0.0] * 3  # a last plain step gives back what flux it took
        step = core.count_step(p, work, seen, x, next_p, height, pull, edge, (n - 1) / (n + 2))
        fourier.convolve(step, work)
        p, next_p = next_p, p
    fourier.settle()
    return x
