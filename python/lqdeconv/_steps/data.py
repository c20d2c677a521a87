"""The data step: what the next Fourier solve should take for the blurred image."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._base.native import core
from .problem import Problem

# The share of its last move that the margin moves again. Without it, it would creep.
_MOMENTUM = 0.8


class DataStep:
    """Puts k*x in the place of what was not measured, and takes outliers and clipping out.

    With nothing of the kind to do, the data is transformed once and this costs nothing more.

    Attributes
    ----------
    blurred
        Where each solve must leave k*x, or None if it need not.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        has_outliers: bool = False,
        dual_step: float = 0.0,
        ceilings: Sequence[float] | None = None,
        changes: bool = False,
    ) -> None:
        fourier = self._fourier = problem.fourier
        self._dual_step = dual_step
        self._ceilings = ceilings or [math.inf] * fourier.layout.channels
        self._measured = problem.measured
        if self._measured is None and (changes or has_outliers or dual_step or ceilings):
            self._measured = fourier.planes("measured")
            fourier.combine([(1, problem.observed)], self._measured)
        self.blurred = None if self._measured is None else fourier.planes("blurred")
        self._dual = fourier.planes("data dual") if dual_step else None
        if self._dual is not None:
            self._dual[...] = 0
        fourier.observe(problem.observed)

    def update(self, outliers: core.Shrink | None = None) -> None:
        """Call between solves. `outliers` picks, from the residual, the part that is not noise."""
        measured, blurred, dual = self._measured, self.blurred, self._dual
        if measured is None or blurred is None:
            return

        self._fourier.observe(
            core.data_step(measured, blurred, outliers, self._ceilings, dual, self._dual_step)
        )


class MarginStep(DataStep):
    """Also puts k*x in the margin of a plane, until `hold` is called.

    The margin was predicted linearly, which takes a strong edge just outside the frame for ripples
    inside it. A sparse prior can tell them apart.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, changes=True)
        self._has_holes = problem.measured is not None
        _, height, width = problem.frame
        self._sides = [np.s_[:, height:, :], np.s_[:, :height, width:]]
        self._previous = [problem.observed[side].copy() for side in self._sides]

    def update(self, outliers: core.Shrink | None = None) -> None:
        if self._measured is not None and self.blurred is not None and self._previous:
            self._fourier.settle()
            for side, previous in zip(self._sides, self._previous, strict=True):
                now = self.blurred[side]
                self._measured[side] = now + _MOMENTUM * (now - previous)
                previous[...] = now
        super().update(outliers)

    def hold(self) -> None:
        """Keep the margin as the last update left it."""
        self._previous = []
        if not self._has_holes:
            self.blurred = None
