"""The data step: what the next Fourier solve should take for the blurred image."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ._checks import Array
from ._fourier import Source
from ._native import core
from ._problem import Problem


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
    ) -> None:
        fourier = self._fourier = problem.fourier
        self._dual_step = dual_step
        self._ceilings = ceilings or [math.inf] * fourier.layout.channels
        self._measured = problem.measured
        if self._measured is None and (has_outliers or dual_step or ceilings):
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

        def fill(rows: slice, out: Array) -> None:
            carried = None if dual is None else dual[:, rows]
            core.data_step(
                measured[:, rows],
                blurred[:, rows],
                outliers,
                self._ceilings,
                carried,
                self._dual_step,
                out,
            )

        self._fourier.observe(Source(fill))
