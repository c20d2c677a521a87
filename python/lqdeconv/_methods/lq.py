"""The "lq" preset: a Wiener estimate, then a few half-quadratic steps."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._priors import Stage
from .._priors.steps import GradientStep
from .._steps.data import DataStep
from .._steps.problem import Problem
from .._steps.threshold import lq_rule, weight_for_cutoff
from .base import Method, Needs
from .splitting import alternate

# With so few steps, a threshold that is nearly hard does best.
_Q = 0.3
# By the number of spatial axes. Signals and volumes are mostly softly blurred steps, which take
# longer to sharpen.
_STEPS = {1: 9, 2: 3, 3: 7}


@dataclass(frozen=True)
class FittedLq(Method):
    """Lq on differences that are grouped along their edge and across the colours.

    Each step has a fidelity of its own, fitted for the picture at the end and not for an objective.
    """

    @property
    def _name(self) -> str:
        return "lq"

    def _needs(self, ndim: int) -> Needs:
        return Needs(joint=True)

    def _restore(self, problem: Problem) -> Array:
        return fitted_steps(problem, DataStep(problem), _STEPS[problem.blur.ndim])


def fitted_steps(problem: Problem, data: DataStep, steps: int) -> Array:
    tuned = problem.tuned("lq")
    cutoffs, rhos = (_along_schedule(tuned, name, steps) for name in ("cutoff", "rho"))
    stages = [
        Stage([weight_for_cutoff(_Q, cutoff) for cutoff in each], rho)
        for each, rho in zip((cutoffs * problem.contrast).tolist(), rhos.tolist(), strict=True)
    ]
    prior = GradientStep(problem, functools.partial(lq_rule, _Q), core.Grouping.edgewise, _Q)
    return alternate(problem, prior, stages, data, start=tuned["start"].tolist())


def _along_schedule(tuned: dict[str, Array], name: str, steps: int) -> Array:
    """(step, channel), geometrically between the fitted first, middle and last values."""
    first, middle, last = (tuned[f"{name}{knot}"] for knot in range(3))
    along = np.linspace(-1, 1, steps)[:, None]
    values: Array = middle * (np.where(along < 0, first, last) / middle) ** np.abs(along)
    return values
