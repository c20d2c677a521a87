"""The "adaptive" preset."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._base.checks import Array
from .._priors.papers import Adaptive
from .._steps.problem import Problem
from .base import Method, Needs
from .splitting import SplitBregman


@dataclass(frozen=True)
class TunedAdaptive(Method):
    """Chang and Che's blend, with its intensities tied to the contrast, not to units."""

    def _needs(self, ndim: int) -> Needs:
        return replace(SplitBregman(Adaptive())._needs(ndim), data_range=False)

    def _restore(self, problem: Problem) -> Array:
        tuned = {name: float(value[0]) for name, value in problem.tuned("adaptive").items()}
        contrast = float(problem.contrast[0])
        c0, c1, c2, c3 = (c / 5 * tuned["c0"] * contrast for c in (5, 8, 15, 20))
        prior = Adaptive(c0=c0, c1=c1, c2=c2, c3=c3, unit=tuned["unit"] * contrast)
        beta = 1 / (tuned["cutoff"] * contrast)
        return SplitBregman(prior, beta / tuned["rho"], beta)._restore(problem)
