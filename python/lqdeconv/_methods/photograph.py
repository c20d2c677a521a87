"""The "photograph" preset, and its larger form: half-quadratic steps that were trained."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._fourier.plans import real_plans
from .._priors.trained import TrainedStep, schedule
from .._steps.data import DataStep, MarginStep
from .._steps.frame import Frame
from .._steps.problem import Problem
from .._survey.blur import Blur
from .._survey.places import BLOCK, LEAST_SIDE, TILE
from .._survey.statistics import Survey
from .._survey.trained import TrainedSurvey
from .base import Method, Needs, Request, Trial
from .lq import FittedLq, fitted_steps
from .splitting import alternate

# A step on the margin costs a whole solve, so their number follows its share of the grid.
_MARGIN_STEPS, _MARGIN_STEPS_PER_SHARE = (3, 24), 50


@dataclass(frozen=True)
class Photograph(Method):
    """The survey sets each step's thresholds, and how far each solve trusts each frequency."""

    weights: str = "photograph"  # or "best"

    @property
    def _name(self) -> str:
        return self.weights

    def _needs(self, ndim: int) -> Needs:
        if ndim != 2:
            raise ValueError(
                f"method 'photograph' needs 2 spatial axes, not {ndim}; "
                "use 'fast' for signals and volumes"
            )
        if self.weights == "best":
            return Needs(joint=True, lattice=6, planes=8, crops=True, retouches=True)
        return Needs(joint=True, lattice=2, crops=True, retouches=True)

    def _route(self, frame: Frame, blur: Blur, trial: Trial) -> Method:
        return self if min(frame.pixels.shape[2:]) >= LEAST_SIDE else FittedLq()

    def _survey(self, frame: Frame, blur: Blur, request: Request) -> Survey:
        plans = [real_plans(side, side, np.dtype(np.float32))[0] for side in (BLOCK, TILE)]
        noise, threads, has_exact_border, basis = request
        return TrainedSurvey(
            *(frame.pixels, frame.limits, blur, noise, frame.trusted),
            *(self.weights, plans, threads, has_exact_border, basis),
        )

    def _restore(self, problem: Problem) -> Array:
        survey = problem.survey
        assert isinstance(survey, TrainedSurvey)
        refines = self.weights == "best" and problem.has_open_margin
        data = _settle_margin(problem.part(0, 0.2)) if refines else DataStep(problem)
        start, stages = schedule(survey.advice)
        prior = TrainedStep(problem, self.weights)
        return alternate(problem.part(0.2 * refines, 1), prior, stages, data, start=start)


def _settle_margin(problem: Problem) -> DataStep:
    """Only the margin is kept: so many gradient steps flatten the picture itself."""
    share = 1 - math.prod(problem.frame) / problem.fourier.layout.size
    data = MarginStep(problem)
    fitted_steps(problem, data, int(np.clip(_MARGIN_STEPS_PER_SHARE * share, *_MARGIN_STEPS)))
    data.update()
    return data
