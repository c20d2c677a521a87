"""The "fast" preset: a Wiener estimate, then three half-quadratic steps."""

from __future__ import annotations

import functools
from dataclasses import dataclass

from .._checks import Array
from .._data import DataStep
from .._native import core
from .._priors import Stage
from .._priors.steps import GradientStep
from .._problem import Problem
from .._threshold import lq_rule, weight_for_cutoff
from .base import Method, Needs
from .splitting import alternate

# With so few steps, a threshold that is nearly hard does best.
_Q = 0.3
_STEPS = 3


@dataclass(frozen=True)
class Fast(Method):
    """Lq on differences that are grouped along their edge and across the colours.

    Each step has a fidelity of its own, fitted for the picture at the end and not for an objective.
    """

    def _needs(self, ndim: int) -> Needs:
        return Needs(joint=True)

    def _restore(self, problem: Problem) -> Array:
        return restore_fast(problem, DataStep(problem))


def restore_fast(problem: Problem, data: DataStep) -> Array:
    tuned = problem.tuned("fast")
    stages = [
        Stage(
            [weight_for_cutoff(_Q, cutoff) for cutoff in tuned[f"cutoff{step}"] * problem.contrast],
            tuned[f"rho{step}"].tolist(),
        )
        for step in range(_STEPS)
    ]
    prior = GradientStep(problem, functools.partial(lq_rule, _Q), core.Grouping.edgewise, _Q)
    return alternate(problem, prior, stages, data, start=tuned["start"].tolist())
