"""The presets that look at each frame, and choose a method for it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._base.checks import Array
from .._steps.frame import Frame
from .._steps.problem import Problem
from .._survey.blur import Blur
from .._survey.glow import glow_in
from .base import Method, Needs, Trial
from .lq import FittedLq
from .photograph import Photograph

_MOST_PLANES = 8


@dataclass(frozen=True)
class Fast(Method):
    weights: str = "photograph"  # of the trained steps

    def _usual(self, ndim: int) -> Method:
        return Photograph(self.weights) if ndim == 2 else FittedLq()

    def _needs(self, ndim: int) -> Needs:
        # Each channel of a signal chooses its own method.
        return replace(self._usual(ndim)._needs(ndim), joint=ndim > 1, most_planes=_MOST_PLANES)

    def _route(self, frame: Frame, blur: Blur, trial: Trial) -> Method:
        # The other routes are imported only when they are taken, which keeps start-up short.
        if blur.ndim == 1:
            from .signals import route_for_signal

            return route_for_signal(frame, blur, trial)
        if glow := glow_in(frame.pixels, frame.limits, frame.trusted, blur, frame.row_limits):
            from .counts import RoutedCounts

            return RoutedCounts(
                sign=glow.sign, light=glow.light if len(frame.pixels) == 1 else None
            )
        return self._usual(blur.ndim)._route(frame, blur, trial)

    def _restore(self, problem: Problem) -> Array:
        raise AssertionError("a frame is restored by its route")
