"""The "robust" preset: takes out what the blur cannot explain, and restores the rest."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..._base.checks import Array
from ..._steps.frame import Frame
from ..._steps.problem import Problem
from ..._steps.spikes import find_spikes
from ..._survey.blur import Blur
from ..._survey.statistics import Survey
from ..base import Method, Needs, Request
from .highlights import Search, find_clipping, remove_glare
from .outliers import remove_outliers
from .sensor import Sensor


class _RobustSurvey(Survey):
    """Impulses and clipping are judged against white noise. `finish` is for the last method."""

    def __init__(self, frame: Frame, blur: Blur, noise: float | None, finish: Survey) -> None:
        super().__init__(frame.pixels, frame.limits, blur, noise, frame.trusted)
        self.finish, self.basis, self.means = finish, finish.basis, finish.means
        self.is_clean = finish.is_clean

    @property
    def margin_ridges(self) -> Array:
        return self.finish.ridges


@dataclass(frozen=True)
class Robust(Method):
    """With no impulses and no clipping, the result is that of `finish`."""

    finish: Method
    search: Search = field(default_factory=Search)

    @property
    def _name(self) -> str:
        return "robust"

    def _needs(self, ndim: int) -> Needs:
        needs = self.finish._needs(ndim)
        return replace(needs, planes=needs.planes + 16, finds_lights=True)

    def _survey(self, frame: Frame, blur: Blur, request: Request) -> Survey:
        return _RobustSurvey(frame, blur, request.noise, self.finish._survey(frame, blur, request))

    def _suspects(self, frame: Array) -> Array:
        return find_spikes(frame)

    def _restore(self, problem: Problem) -> Array:
        sensor = Sensor(problem.part(0, 0.1))
        remove_outliers(sensor)
        clipping, lights = find_clipping(sensor), None
        if clipping is not None:
            sensor.problem = problem.part(0.1, 0.6)
            lights = remove_glare(sensor, clipping, self.search)
        sensor.problem = problem.part(0.1 if clipping is None else 0.6, 1)
        x = self.finish._restore(self._left_of(sensor))
        if lights is not None:
            problem.fourier.settle()
            sensor.mix(lights.added_to(sensor.unmixed(x)[sensor.inside]), x)
        return x

    def _left_of(self, sensor: Sensor) -> Problem:
        """The problem for `finish`, with the statistics of what is now in it."""
        problem = sensor.mended()
        first = problem.survey
        assert isinstance(first, _RobustSurvey)
        if not sensor.has_changed or first.is_shared:
            return replace(problem, survey=first.finish)
        request = Request(
            first._given, problem.fourier.threads, not problem.has_open_margin, problem.units.basis
        )
        return replace(problem, survey=self.finish._survey(sensor.frame(), problem.blur, request))
