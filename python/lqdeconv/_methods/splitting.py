"""Half-quadratic splitting and split Bregman: a threshold and a Fourier solve, in turn."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._base import checks as check
from .._base.checks import Array
from .._fourier import Trust
from .._priors import Prior, Stage
from .._priors.base import PriorStep
from .._steps.data import DataStep
from .._steps.problem import Problem
from .._steps.spikes import find_spikes
from .._steps.threshold import lq_rule
from .base import Method, Needs

_DATA_TERMS = ("l2", "l1")


def alternate(
    problem: Problem,
    prior: PriorStep,
    stages: Sequence[Stage],
    data: DataStep,
    *,
    start: Sequence[float] | Trust | None = None,
    l1: float = 0.0,
) -> Array:
    """Cao, Sun and Xu's Algorithm 1, from x = y, or from the Wiener estimate that `start` sets.

    An `l1` above 0 makes the data term L1, split at beta / l1.
    """
    fourier, x = problem.fourier, problem.observed
    if isinstance(start, Trust):
        fourier.solve(None, start, (), x, blurred=data.blurred)
    elif start is not None:
        fourier.solve(None, problem.gradient_penalty, start, x, blurred=data.blurred)
    elif data.blurred is not None:
        fourier.convolve(x, data.blurred)
    for stage in problem.steps(stages):
        pull = prior(x, stage)  # F'w, with w = threshold(F x, 1 / beta)
        data.update(lq_rule(1, l1 * stage.weight[0]) if l1 else None)
        fourier.solve(pull, stage.trust or prior.penalty, stage.rho, x, blurred=data.blurred)
    return x


def _stage(beta: float, fidelity: float, l1: float) -> Stage:
    # Splitting an L1 data term leaves a quadratic one of fidelity * beta / l1.
    return Stage([1 / beta], [(l1 or beta) / fidelity])


def _checked_prior(prior: Any) -> None:
    if not isinstance(prior, Prior):
        raise TypeError(f"prior must be a prior object such as Lq(2 / 3), not {prior!r}")


def _weight(name: str, value: Any) -> float | None:
    """Bounded, so that its ratio to another weight fits float32."""
    return None if value is None else check.number(name, value, 1e-15, 1e15)


def _needs(
    prior: Prior, ndim: int, weights: Iterable[object], has_dual: bool, planes: int
) -> Needs:
    prior._check(ndim)
    return Needs(
        data_range=prior._has_scale or any(weight is not None for weight in weights),
        true_zero=not prior._ignores_offset(),
        lattice=prior._lattice,
        planes=prior._planes(ndim, has_dual) + planes,
    )


class _Suited(NamedTuple):
    """What suits the noise."""

    beta: float  # of a typical step
    fidelity: float
    l1: float  # gives the residual the cutoff that the prior has at that step
    parameters: dict[str, float]


def _suited(problem: Problem, name: str, prior: Prior, data: str) -> _Suited:
    found = problem.tuned(f"{name}-{data}{prior._table}")
    tuned = {key: float(value[0]) for key, value in found.items()}
    cutoff = tuned["cutoff"] * float(problem.contrast[0])
    beta = 1 / prior._weight(cutoff)
    l1 = cutoff * beta if data == "l1" else 0.0
    return _Suited(beta, (l1 or beta) * prior._strength() / tuned["rho"], l1, tuned)


@dataclass(frozen=True)
class HalfQuadratic(Method):
    """Minimise ``fidelity / 2 * |k*x - y|**2 + prior(x)`` by half-quadratic splitting.

    For each beta, `inner` times: ``w = threshold(F x, 1 / beta)``, then the Fourier solve for x.
    Intensities are those of ``image / data_range``. A field left None follows the noise level.

    Parameters
    ----------
    prior : Lq, TotalVariation, MixedNorm, Concatenated, L0Surrogate, Adaptive or Patches
    fidelity : float, optional
        Higher is sharper and noisier.
    betas : sequence of float, optional
        The schedule, usually rising.
    inner : int
        Iterations at each beta.
    start : {"input", "wiener"}
        The first x: y itself, or a Wiener estimate.
    data : {"l2", "l1"}
        With "l1" the data term is ``fidelity * sum(abs(k*x - y))``, for impulse noise.

    Examples
    --------
    >>> from lqdeconv import Lq
    >>> HalfQuadratic(Lq(2 / 3), fidelity=2000, betas=[1, 4, 16]).betas
    (1.0, 4.0, 16.0)
    """

    prior: Prior
    fidelity: float | None = None
    betas: Sequence[float] | None = None
    inner: int = 1
    start: str = "input"
    data: str = "l2"

    def __post_init__(self) -> None:
        _checked_prior(self.prior)
        check.choice("start", self.start, ("input", "wiener"))
        check.choice("data", self.data, _DATA_TERMS)
        check.store(
            self,
            fidelity=_weight("fidelity", self.fidelity),
            inner=check.integer("inner", self.inner),
        )
        if self.betas is None:
            return
        try:
            betas = list(itertools.islice(self.betas, check.MOST_STEPS + 1))
        except TypeError:
            raise TypeError(f"betas must be a sequence of numbers, not {self.betas!r}") from None
        if not 1 <= len(betas) * self.inner <= check.MOST_STEPS:
            raise ValueError(
                f"betas must end, and with inner give 1 to {check.MOST_STEPS} steps; "
                f"got {'more' if betas else 'none'}"
            )
        check.store(self, betas=tuple(check.number("betas", beta, 1e-15, 1e15) for beta in betas))

    def _needs(self, ndim: int) -> Needs:
        return _needs(self.prior, ndim, (self.fidelity, self.betas), False, 2 * (self.data == "l1"))

    def _suspects(self, frame: Array) -> Array | None:
        is_tuned = None in (self.fidelity, self.betas)
        return find_spikes(frame) if self.data == "l1" and is_tuned else None

    def _restore(self, problem: Problem) -> Array:
        fidelity, betas, l1 = self.fidelity, self.betas, float(self.data == "l1")
        if fidelity is None or betas is None:
            beta, suited, l1, tuned = _suited(problem, "half-quadratic", self.prior, self.data)
            fidelity = fidelity or suited
            beta *= 1 if l1 else fidelity / suited
            betas = betas or self.prior._betas(beta / tuned["fall"], beta * tuned["rise"])
        stages = [_stage(beta, fidelity, l1) for beta in betas for _ in range(self.inner)]
        start = problem.ridges.tolist() if self.start == "wiener" else None
        data = DataStep(problem, has_outliers=l1 > 0)
        return alternate(problem, self.prior._step(problem, 0), stages, data, start=start, l1=l1)


@dataclass(frozen=True)
class SplitBregman(Method):
    """Minimise the same objective as `HalfQuadratic` at one beta, with Bregman variables.

    Each iteration takes ``w = threshold(F x + b, 1 / beta)``, ``b += step_b * (F x - w)`` and
    ``c += step_c * (k*x - y)``, then solves for the x nearest to ``w - b`` and ``y - c``. The first
    x minimises ``fidelity * |k*x - y|**2 + beta * |grad x|**2``, as in Chang and Che.

    Parameters
    ----------
    prior, fidelity, data
        As for `HalfQuadratic`.
    beta : float, optional
        Chang and Che's lambda. It sets the pace, and for a convex prior not the limit.
    iterations : int, optional
    step_b : float
        Above 0 and at most 1.
    step_c : float
        From 0 to below 2. Above 0 the residual is added back, so x comes to fit the noise as well
        and the iterations must stop early. It does not apply to ``data="l1"``.

    Examples
    --------
    >>> from lqdeconv import TotalVariation
    >>> SplitBregman(TotalVariation(), data="l1").step_b
    1.0
    """

    prior: Prior
    fidelity: float | None = None
    beta: float | None = None
    iterations: int | None = None
    step_b: float = 1.0
    step_c: float = 0.0
    data: str = "l2"

    def __post_init__(self) -> None:
        _checked_prior(self.prior)
        check.choice("data", self.data, _DATA_TERMS)
        check.store(
            self,
            fidelity=_weight("fidelity", self.fidelity),
            beta=_weight("beta", self.beta),
            iterations=None
            if self.iterations is None
            else check.integer("iterations", self.iterations),
            step_b=check.number("step_b", self.step_b, 0, 1, above=True),
            step_c=check.number("step_c", self.step_c, 0, 2),
        )
        if self.step_c == 2:
            raise ValueError("step_c must be below 2; got 2")
        if self.step_c and self.data == "l1":
            raise ValueError(
                f"step_c must be 0 with data='l1', which uses step_b; got {self.step_c}"
            )

    def _needs(self, ndim: int) -> Needs:
        planes = 3 if self.step_c or self.data == "l1" else 0
        return _needs(self.prior, ndim, (self.fidelity, self.beta), True, planes)

    def _suspects(self, frame: Array) -> Array | None:
        is_tuned = None in (self.fidelity, self.beta, self.iterations)
        return find_spikes(frame) if self.data == "l1" and is_tuned else None

    def _restore(self, problem: Problem) -> Array:
        fidelity, beta, l1 = self.fidelity, self.beta, float(self.data == "l1")
        if fidelity is None or beta is None:
            typical, suited, l1, _ = _suited(problem, "bregman", self.prior, self.data)
            fidelity = fidelity or suited
            beta = beta or (typical if l1 else typical * fidelity / suited)
        stage = _stage(beta, fidelity, l1)
        prior = self.prior._step(problem, self.step_b)
        data = DataStep(problem, has_outliers=l1 > 0, dual_step=self.step_b if l1 else self.step_c)
        count = self.iterations or (30 if l1 else 12)
        # A chosen rho suits the prior's filters, whatever their scale; the start is on gradients.
        start = [stage.rho[0] * (self.prior._strength() if self.beta is None else 1)]
        return alternate(problem, prior, [stage] * count, data, start=start, l1=l1)


def total_variation(data: str) -> SplitBregman:
    """The "tv" and "tv-l1" presets."""
    from .._priors.papers import TotalVariation

    return SplitBregman(TotalVariation(), data=data)
