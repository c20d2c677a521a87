"""Counted light in a few trained stages. reference/_counted.py is the plain form of the loop."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace

import numpy as np

from ..._base.checks import Array
from ..._base.native import core
from ..._fourier import Trust
from ..._priors.trained import stages_in
from ..._steps import conversion
from ..._steps.frame import Frame
from ..._steps.problem import Problem
from ..._survey.blur import Blur
from ..._survey.schedule import KNOBS, Schedule
from ..._survey.staged import StagedSurvey
from ..._survey.statistics import Survey
from ..base import Method, Needs, Request
from ..photograph import survey_plans
from .exposure import ROUNDING, blank_margin, could_be_light, zero_of

_MOSTLY = 0.9  # the share of trusted pixels above which the holes count as scattered


def weights_path(ndim: int) -> str:
    """bench/fit/steps writes these."""
    name = "counts.npz" if ndim == 2 else "stacks.npz"
    return os.path.join(os.path.dirname(os.path.dirname(__file__)), name)


@dataclass(frozen=True)
class StagedCounts(Method):
    """A `sign` of -1 is for dark things on a bright ground."""

    sign: int = 1

    @property
    def _name(self) -> str:
        return "counts"

    def _needs(self, ndim: int) -> Needs:
        return Needs(planes=4, lattice=2, fills=False, crops=ndim == 2, halves=True)

    def _survey(self, frame: Frame, blur: Blur, request: Request) -> Survey:
        # Beside scattered holes few boxes are whole, and the fills mislead less than those few do.
        is_scattered = frame.trusted is not None and frame.trusted.mean() > _MOSTLY
        light = (replace(frame, trusted=None) if is_scattered else frame).light(blur, self.sign)
        return StagedSurvey(
            *(frame.pixels, frame.limits, blur, request.noise, frame.trusted),
            *(weights_path(blur.ndim), survey_plans(), request.threads),
            *(light, self.sign),
        )

    def _restore(self, problem: Problem) -> Array:
        survey = problem.survey
        assert isinstance(survey, StagedSurvey)
        return problem.observed if survey.high == survey.low else _Loop(problem, survey).run()


class _Loop:
    """In working units, negated for dark things."""

    def __init__(self, problem: Problem, survey: StagedSurvey) -> None:
        self._problem, self._survey, sign = problem, survey, survey.sign
        offset, scale = float(problem.units.offsets[0]), problem.units.scale
        self._unit = float(survey.contrast[0]) * survey.spread / scale
        self._ground = sign * (survey.ground - offset) / scale
        self._zero = zero_of(problem) if survey.is_positive else -math.inf
        top = sign * ((survey.high if sign > 0 else survey.low) - offset) / scale
        self._ceiling = top - ROUNDING * survey.spread / scale if survey.light.is_clipped else 1e30

    def run(self) -> Array:
        problem, survey, fourier = self._problem, self._survey, self._problem.fourier
        y, height, schedule = problem.observed, fourier.layout.shape[1], survey.schedule
        x, b, t, a = map(fourier.planes, ("estimate", "ahead", "blurred", "previous"))
        doubt, start, *penalties = survey.advice.roots
        stages = stages_in(weights_path(problem.blur.ndim))
        self._observe_first()
        fourier.solve(None, Trust(doubt, start, schedule.first_axial[0]), (), x, blurred=t)
        for i in problem.steps(range(len(stages))):
            now, left = Schedule(*(float(each[i]) for each in schedule)), len(stages) - 1 - i
            # The last solves fit the measurement as it is, which keeps broad light where it was.
            now = now if left > 1 else now._replace(caution=0, relaxation=1, data_dual=0)
            knobs = self._knobs(now)
            if left:
                fourier.observe(core.count_data(t, knobs, y, a, i > 0 and left > 1))
            fourier.evaluate(core.count_sum(t, knobs, x, height, b if i else None), b)
            gates = np.ascontiguousarray(survey.advice.gates[i, :, :-KNOBS])
            pull = core.count_pull(t, knobs, b, height, x, *stages[i], gates)
            x, b = b, x
            trust = Trust(doubt, penalties[i], now.axial)
            fourier.solve(pull, trust, (), x, blurred=t if left > 1 else None)
        fourier.settle()
        np.maximum(x, self._level(min(schedule.floor[-1], survey.law.darkest)), out=x)
        return x if survey.sign > 0 else np.negative(x, out=x)

    def _level(self, above_ground: float) -> float:
        return max(self._ground + float(above_ground) * self._unit, self._zero)

    def _knobs(self, now: Schedule) -> list[float]:
        return [
            *(now.base, now.gain / self._unit, self._ground, self._level(now.floor)),
            *(now.cut * self._unit, now.dual, now.reflection, now.caution, now.relaxation),
            *(now.data_dual, now.smoothing, now.edge * self._unit, self._ceiling),
        ]

    def _observe_first(self) -> None:
        """With holes and margin filled. From then on they are NaN."""
        problem, fourier, source = self._problem, self._problem.fourier, self._problem.source
        assert source is not None
        volume, (depth, height, width) = fourier.layout.volume(problem.observed), problem.frame
        y = volume[0, :depth, :height, :width]
        holes = None if source.trusted is None else ~source.trusted[0]
        if holes is not None and source.raw is not None:
            filled = y.copy()
            conversion.read(source.raw, problem.units, volume, fourier.threads)
            holes &= ~self._could_be_light(y, filled)
            np.copyto(y, filled, where=holes)
        if self._survey.sign < 0:
            np.negative(y, out=y)
        core.fade_margin(volume, problem.frame)
        fourier.observe(problem.observed)
        if holes is not None:
            y[holes] = np.nan
        blank_margin(volume, problem)

    def _could_be_light(self, suspects: Array, around: Array) -> Array:
        survey, law = self._survey, self._survey.law
        suspects, around = (
            (survey.sign * a - self._ground) / self._unit for a in (suspects, around)
        )
        variance = law.share + law.slope * np.maximum(around, 0)
        noise = float(survey.noise[0] / survey.contrast[0]) * np.sqrt(variance)
        return could_be_light(suspects, around, noise, self._problem.blur)
