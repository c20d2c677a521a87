"""The "robust" preset: takes out what the blur cannot explain, and restores the rest."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..._base.checks import Array
from ..._steps.problem import Problem
from ..._steps.spikes import find_spikes
from ..base import Method, Needs
from ..best import Best
from ..fast import Fast
from .highlights import Search, find_clipping, remove_glare
from .outliers import remove_outliers
from .sensor import Sensor


@dataclass(frozen=True)
class Robust(Method):
    """With no impulses and no clipping, the result is that of `finish`."""

    finish: Method | None = None  # None is "best" for planes, and "fast" for signals and volumes
    search: Search = field(default_factory=Search)

    def _finish(self, ndim: int) -> Method:
        return self.finish or (Best() if ndim == 2 else Fast())

    def _needs(self, ndim: int) -> Needs:
        needs = self._finish(ndim)._needs(ndim)
        return Needs(joint=True, lattice=needs.lattice, planes=needs.planes + 16)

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
        x = self._finish(problem.blur.ndim)._restore(sensor.mended())
        if lights is not None:
            problem.fourier.settle()
            sensor.mix(lights.added_to(sensor.unmixed(x)[sensor.inside]), x)
        return x
