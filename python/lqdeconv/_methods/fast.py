"""The presets that look at each frame, and choose a method for it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._base.checks import Array
from .._steps.frame import Frame
from .._steps.problem import Problem
from .._survey.blur import Blur
from .base import Method, Needs
from .lq import FittedLq
from .photograph import Photograph


@dataclass(frozen=True)
class Fast(Method):
    weights: str = "photograph"  # of the trained steps

    def _usual(self, ndim: int) -> Method:
        return Photograph(self.weights) if ndim == 2 else FittedLq()

    def _needs(self, ndim: int) -> Needs:
        return replace(self._usual(ndim)._needs(ndim))

    def _route(self, frame: Frame, blur: Blur, trial) -> Method:
        return self._usual(blur.ndim)._route(frame, blur, trial)

    def _restore(self, problem: Problem) -> Array:
        raise AssertionError("a frame is restored by its route")
