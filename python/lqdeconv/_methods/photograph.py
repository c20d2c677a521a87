"""The "photograph" preset, and its larger form: half-quadratic steps that were trained."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._fourier.plans import real_plans
from .._priors.trained import TrainedStep, schedule
from .._steps.data import DataStep, MarginStep
from .._steps.frame import Frame
from .._steps.problem import Problem
from .._survey.blur import Blur
from .._survey.places import BLOCK, TILE
from .._survey.statistics import Survey
from .._survey.trained import TrainedSurvey
from .base import Method, Needs, Request
from .lq import fitted_steps
from .splitting import alternate

# A step on the margin costs a whole solve, so their number follows its share of the grid.
_MARGIN_STEPS, _MARGIN_STEPS_PER_SHARE = (3, 24), 50


@dataclass(frozen=True)
class Photograph(Method):
    """The survey sets each step's thresholds, and how far each solve trusts each frequency."""

    weights: str
    lattice: int  # of its patches, on its smallest grid
    planes: int = 0
    refines_margin: bool = False
    halves: bool = False

    @property
    def path(self) -> str:
        """Of its weights, which bench/fit/steps writes."""
        return os.path.join(os.path.dirname(__file__), f"{self.weights}.npz")

    @property
    def _name(self) -> str:
        return self.weights

    def _needs(self, ndim: int) -> Needs:
        if ndim != 2:
            raise ValueError(
                f"method 'photograph' needs 2 spatial axes, not {ndim}; "
                "use 'fast' for signals and volumes"
            )
        return Needs(
            joint=True,
            lattice=self.lattice,
            planes=self.planes,
            crops=True,
            retouches=True,
            halves=self.halves,
        )

    def _survey(self, frame: Frame, blur: Blur, request: Request) -> Survey:
        noise, threads, has_exact_border, basis = request
        return TrainedSurvey(
            *(frame.pixels, frame.limits, blur, noise, frame.trusted),
            *(self.path, survey_plans(), threads, has_exact_border, basis),
        )

    def _restore(self, problem: Problem) -> Array:
        survey = problem.survey
        assert isinstance(survey, TrainedSurvey)
        refines = self.refines_margin and problem.has_open_margin
        data = _settle_margin(problem.part(0, 0.2)) if refines else DataStep(problem)
        start, stages = schedule(survey.advice)
        prior = TrainedStep(problem, self.path)
        return alternate(problem.part(0.2 * refines, 1), prior, stages, data, start=start)


PHOTOGRAPH = Photograph("photograph", lattice=8, halves=True)
BEST = Photograph("best", lattice=6, planes=8, refines_margin=True)


def survey_plans() -> list[core.FftwPlan]:
    return [real_plans(side, side, np.dtype(np.float32))[0] for side in (BLOCK, TILE)]


def _settle_margin(problem: Problem) -> DataStep:
    """Only the margin is kept: so many gradient steps flatten the picture itself."""
    share = 1 - math.prod(problem.frame) / problem.fourier.layout.size
    data = MarginStep(problem)
    fitted_steps(problem, data, int(np.clip(_MARGIN_STEPS_PER_SHARE * share, *_MARGIN_STEPS)))
    data.update()
    return data
