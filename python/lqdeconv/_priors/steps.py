"""The steps of priors on small filters: from x to F' threshold(F x), a strip at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._fourier import Penalty
from .._steps.problem import Problem
from .base import Stage

MakeRule = Callable[[float], "core.Shrink"]


class GradientStep:
    """Forward differences. Channels share one gain, from their energies over their cutoffs."""

    def __init__(
        self, problem: Problem, make_rule: MakeRule, grouping: core.Grouping, q: float = 1.0
    ) -> None:
        self.penalty = problem.gradient_penalty
        self._height = problem.fourier.layout.shape[1]
        self._axis_weights, self._grouping = problem.axis_weights, grouping
        self._make_rule, self._q = make_rule, q

    def __call__(self, x: Array, stage: Stage) -> core.Source:
        lead, *others = stage.weight
        rule = self._make_rule(lead)
        # A cutoff goes as weight^(1 / (2 - q)).
        shares = [1.0, *((lead / weight) ** (2 / (2 - self._q)) for weight in others)]
        return core.gradient_step(x, self._height, self._axis_weights, shares, self._grouping, rule)


class FilterStep:
    """Any (z, y, x) convolution kernels, with Bregman variables if `dual_step` is above 0."""

    def __init__(
        self,
        problem: Problem,
        make_rule: MakeRule,
        filters: Sequence[Array],
        penalty: Penalty,
        isotropic: bool,
        dual_step: float,
    ) -> None:
        self.penalty = penalty
        self._taps = taps_of(filters)
        self._height = problem.fourier.layout.shape[1]
        self._make_rule, self._isotropic, self._dual_step = make_rule, isotropic, dual_step
        self._duals: list[Array | None] = [None, None]
        if dual_step:
            old, new = (problem.fourier.planes(name, len(filters)) for name in ("dual", "new dual"))
            old[...] = 0
            self._duals = [old, new]

    def __call__(self, x: Array, stage: Stage) -> core.Source:
        old, new = self._duals
        self._duals = [new, old]
        rule = self._make_rule(stage.weight[0])
        return core.filter_step(
            x, self._height, self._taps, self._isotropic, rule, old, new, self._dual_step
        )


def taps_of(filters: Sequence[Array]) -> core.Taps:
    """Convolution with each (z, y, x) kernel, whose centre is at n // 2."""
    taps = []
    for index, kernel in enumerate(filters):
        for place in np.argwhere(kernel):
            dz, dy, dx = (np.array(kernel.shape) // 2 - place).tolist()
            taps.append((index, dz, dy, dx, float(kernel[tuple(place)])))
    return core.Taps(taps)


def differences(axis_weights: Sequence[float], order: int) -> list[Array]:
    """Forward differences along each axis; for order 2, also half of each second difference."""
    first = [
        weight * np.array([1.0, -1.0]).reshape([2 if a == axis else 1 for a in range(3)])
        for axis, weight in enumerate(axis_weights)
        if weight
    ]
    if order == 1:
        return first
    # A mixed difference stands for two entries of the Hessian.
    second = [
        _convolved(a, b) * (0.5 if i == j else 0.5**0.5)
        for i, a in enumerate(first)
        for j, b in enumerate(first[: i + 1])
    ]
    return first + second


def _convolved(a: Array, b: Array) -> Array:
    result = np.zeros(np.add(a.shape, b.shape) - 1)
    for z, y, x in np.argwhere(a):
        result[z:, y:, x:][tuple(map(slice, b.shape))] += a[z, y, x] * b
    return result


def penalty_of(problem: Problem, filters: Sequence[Array]) -> Penalty:
    """The sum of the filters' |F|^2, stored for every frequency."""

    def make() -> Penalty:
        layout = problem.fourier.layout
        total = layout.spectrum(1)
        for kernel in filters:
            spectrum = problem.fourier.spectrum_of(kernel)
            spectrum **= 2
            total[..., ::2] += spectrum[..., ::2] + spectrum[..., 1::2]
        total[..., 1::2] = total[..., ::2]
        return Penalty(np.zeros(layout.lines, layout.dtype), total)

    return problem.fourier.keep("filters", make)
