"""The Lq prior on differences or on the user's own filters."""

from __future__ import annotations

import abc
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.native import core
from .._steps.problem import Problem
from .._steps.threshold import lq_rule, weight_for_cutoff
from .base import Prior, PriorStep
from .steps import FilterStep, GradientStep, differences, penalty_of

_MOST_TAPS = 16384


class GradientPrior(Prior):
    """A penalty on forward differences, given by its thresholding rule."""

    @abc.abstractmethod
    def _rule(self, weight: float) -> core.Shrink: ...

    def _step(self, problem: Problem, dual_step: float) -> PriorStep:
        isotropic = getattr(self, "isotropic", False)
        if dual_step:
            return self._filter_step(problem, isotropic, dual_step)
        grouping = core.Grouping.isotropic if isotropic else core.Grouping.separate
        return GradientStep(problem, self._rule, grouping)

    def _filter_step(self, problem: Problem, isotropic: bool, dual_step: float) -> PriorStep:
        filters = differences(problem.axis_weights, 1)
        return FilterStep(
            problem, self._rule, filters, problem.gradient_penalty, isotropic, dual_step
        )


def _nested_tuples(values: Any) -> Any:
    return tuple(map(_nested_tuples, values)) if isinstance(values, list) else values


@dataclass(frozen=True)
class Lq(GradientPrior):
    """The prior ``sum_j abs(F_j x)**q``.

    Parameters
    ----------
    q : float
        The exponent, in 0..2. Lower values give sharper edges and flatter areas between them.
    isotropic : bool
        Penalise the length of each pixel's vector of responses, not each response alone.
    order : {1, 2}
        1 uses the forward difference along each axis. 2 adds the Hessian, at half the weight,
        which turns staircases into slopes.
    filters : sequence of array_like, optional
        Your own ``F_j`` instead: convolution kernels with the PSF's axes, centred at ``n // 2``.

    Examples
    --------
    >>> Lq(0.5, filters=[[[1, -1]], [[1], [-1]]]).filters
    (((1.0, -1.0),), ((1.0,), (-1.0,)))
    """

    q: float = 2 / 3
    isotropic: bool = False
    order: int = 1
    filters: Any = None

    def __post_init__(self) -> None:
        check.store(
            self,
            q=check.number("q", self.q, 0, 2),
            isotropic=check.flag("isotropic", self.isotropic),
            order=check.integer("order", self.order, 1, 2),
        )
        if self.filters is None:
            return
        if self.order != 1:
            raise ValueError(
                "order applies to the built-in differences; give it or filters, not both"
            )
        if not isinstance(self.filters, (list, tuple, np.ndarray)):
            raise TypeError(f"filters must be a list of arrays, not {self.filters!r}")
        kernels = [check.real_array("filters", kernel).astype(float) for kernel in self.filters]
        if not kernels or not all(np.isfinite(k).all() and k.any() and k.ndim for k in kernels):
            raise ValueError("filters must be a list of one or more finite arrays, none all zero")
        if (taps := sum(kernel.size for kernel in kernels)) > _MOST_TAPS:
            raise ValueError(f"filters have {taps} values in all; the most is {_MOST_TAPS}")
        check.store(self, filters=_nested_tuples([kernel.tolist() for kernel in kernels]))

    def _rule(self, weight: float) -> core.Shrink:
        return lq_rule(self.q, weight)

    def _step(self, problem: Problem, dual_step: float) -> PriorStep:
        if self.filters is None and self.order == 1:
            return super()._step(problem, dual_step)
        if self.filters is None:
            filters = differences(problem.axis_weights, self.order)
        else:
            filters = [np.array(kernel, ndmin=3) for kernel in self.filters]
        penalty = penalty_of(problem, filters)
        return FilterStep(problem, self._rule, filters, penalty, self.isotropic, dual_step)

    def _weight(self, cutoff: float) -> float:
        gain = math.sqrt(2 * self._strength() / len(self.filters)) if self.filters else 1.0
        return weight_for_cutoff(self.q, cutoff * gain)

    def _strength(self) -> float:
        if self.filters is None:
            return 1.0 if self.order == 1 else 2.0
        return float(sum(np.square(kernel).sum() for kernel in self.filters)) / 4

    def _planes(self, ndim: int, has_dual: bool) -> int:
        count = len(self.filters or ()) or ndim + (self.order - 1) * ndim * (ndim + 1) // 2
        return 2 * count * has_dual + 2 * (count > ndim or self.filters is not None)

    def _check(self, ndim: int) -> None:
        for kernel in self.filters or ():
            if np.ndim(kernel) != ndim:
                raise ValueError(
                    f"filters must each have the PSF's {ndim} axes; one has {np.ndim(kernel)}"
                )

    def _ignores_offset(self) -> bool:
        return all(abs(np.sum(k)) <= 1e-12 * np.abs(k).sum() for k in self.filters or ())
