"""Takes one frame through a method: working units, holes, border, solve and back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._fourier import Fourier, Shape
from .._methods import Method, Needs
from .._steps import border, conversion, filling
from .._steps.border import Border
from .._steps.conversion import Units
from .._steps.frame import Frame
from .._steps.problem import Problem
from .._survey.blur import Blur
from .._survey.statistics import Survey


@dataclass(frozen=True)
class Recipe:
    """A method, and the grid that it works on."""

    method: Method
    needs: Needs
    grid: Shape
    border: Border
    axis_weights: tuple[float, float, float]

    def restore(
        self,
        frame: Frame,
        survey: Survey,
        blur: Blur,
        data_range: float,
        fourier: Fourier,
        out: Array,
        report: Callable[[float], None],
    ) -> None:
        volume, threads = fourier.layout.volume, fourier.threads
        units = self.units(survey, data_range, fourier.layout.dtype)
        observed = fourier.planes("observed")
        problem = Problem(
            fourier,
            blur,
            survey,
            units,
            frame.shape,
            self.axis_weights,
            report,
            observed,
            has_open_margin=self.border.is_open and blur.taps.size > 1,
            source=frame,
        )

        fourier.transfer = fourier.keep(blur, lambda: fourier.spectrum_of(blur.taps))
        conversion.read(frame.pixels, units, volume(observed), threads)
        if self.needs.fills:
            self._fill(problem, frame)
        conversion.write_result(fourier, self.method._restore(problem), units, out)

    def _fill(self, problem: Problem, frame: Frame) -> None:
        fourier, blur, observed = problem.fourier, problem.blur, problem.observed
        volume, threads = fourier.layout.volume, fourier.threads
        if self.border.outside is not None:
            filling.undo_fade(problem, self.border.outside)
        if self.border.is_open:
            # Beyond the PSF's size, the frame's makes no difference to these.
            edges = fourier.keep(
                (blur, *map(min, problem.frame, blur.taps.shape)),
                lambda: border.crossings_of(blur, self.grid, problem.frame, observed.dtype),
            )
            core.fill_margin(
                volume(observed), problem.frame, edges, problem.survey.margin_ridges, threads
            )
        if problem.has_open_margin and problem.survey.is_clean and frame.trusted is None:
            filling.match_margin(problem)
        if self.border.kind == "taper":
            border.taper(fourier, observed, problem.frame, blur.taps)
        if frame.trusted is not None:
            self._mend(problem, frame, np.asarray(~frame.trusted.all(axis=0)))

    def units(self, survey: Survey, data_range: float, dtype: np.dtype[Any]) -> Units:
        offsets = np.zeros_like(survey.means) if self.needs.true_zero else survey.means
        reach = max(survey.high - offsets.min(), offsets.max() - survey.low)
        scale = (
            data_range
            if self.needs.data_range
            else (reach if self.needs.true_zero else 0) or survey.spread
        )
        limit = float(np.finfo(dtype).max)
        # Kernels square the working values, and hold the scale and its inverse.
        if reach / scale > limit**0.4 or not 1 / limit < scale < limit / 4 or reach > limit / 4:
            raise ValueError(
                f"image spans {survey.low:.3g} to {survey.high:.3g}, which {dtype} cannot work on "
                f"at a scale of {scale:.3g}; rescale it, set data_range or use float64"
            )
        return Units(survey.basis, offsets, scale)

    def _mend(self, problem: Problem, frame: Frame, holes: Array) -> None:
        fourier, inside = problem.fourier, tuple(map(slice, problem.frame))
        # A margin that was predicted from holes is refined along with them.
        clear = tuple(
            slice(k - 1, n - k + 1)
            for k, n in zip(problem.blur.taps.shape, problem.frame, strict=True)
        )
        near_edge = np.count_nonzero(holes) > np.count_nonzero(holes[clear])
        unknown = np.full(self.grid, near_edge and self.border.is_open)
        unknown[inside] = holes
        filling.match_blur(problem, unknown)
        problem.measured = fourier.planes("measured")
        fourier.combine([(1, problem.observed)], problem.measured)
        measured = fourier.layout.volume(problem.measured)
        if frame.raw is None:
            measured[(slice(None), *inside)][:, holes] = np.nan
        else:
            conversion.read(frame.raw, problem.units, measured, fourier.threads)
