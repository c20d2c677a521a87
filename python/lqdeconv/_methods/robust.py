"""The "robust" preset: takes out what the blur cannot explain, and restores the rest as "fast"."""

from __future__ import annotations

from dataclasses import dataclass, field

from .._checks import Array
from .._highlights import Search, find_clipping, remove_glare
from .._outliers import remove_outliers
from .._problem import Problem
from .._sensor import Sensor
from .._spikes import find_spikes
from .base import Method, Needs
from .fast import Fast


@dataclass(frozen=True)
class Robust(Method):
    """With no impulses and no clipping, the result is that of `finish`."""

    finish: Method = field(default_factory=Fast)
    search: Search = field(default_factory=Search)

    def _needs(self, ndim: int) -> Needs:
        return Needs(joint=True, planes=self.finish._needs(ndim).planes + 16)

    def _suspects(self, frame: Array) -> Array:
        return find_spikes(frame)

    def _restore(self, problem: Problem) -> Array:
        sensor = Sensor(problem.part(0, 0.1))
        remove_outliers(sensor)
        clipping, lights = find_clipping(sensor), None
        if clipping is not None:
            sensor.problem = problem.part(0.1, 0.9)
            lights = remove_glare(sensor, clipping, self.search)
        sensor.problem = problem.part(0.9, 1)
        x = self.finish._restore(sensor.mended())
        if lights is not None:
            problem.fourier.settle()
            sensor.mix(lights.added_to(sensor.unmixed(x)[sensor.inside]), x)
        return x
