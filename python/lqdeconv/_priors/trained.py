"""The trained threshold: a smooth Lq rule on the coefficients of overlapping patches."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._base.weights import weights_in
from .._fourier import Trust
from .._fourier.layout import aligned
from .._steps.problem import Problem
from .._survey.trained import Advice
from .base import Stage

_ORDER = ("analysis", "synthesis", "down", "guide", "around", "up", "own", "carry")


@dataclass(frozen=True, kw_only=True)
class TrainedStage(Stage):
    index: int
    gates: Array


def schedule(advice: Advice) -> tuple[Trust, list[TrainedStage]]:
    """The first solve, and the stages that follow it."""
    doubt, start, *penalties = advice.roots
    stages = [
        TrainedStage((), (), trust=Trust(doubt, penalty), index=index, gates=advice.gates[index])
        for index, penalty in enumerate(penalties)
    ]
    return Trust(doubt, start), stages


@functools.cache
def stages_in(path: str) -> list[tuple[list[Array], int]]:
    weights = weights_in(path)
    return [
        ([weights[key][index] for key in _ORDER if key in weights], shift)
        for index, shift in enumerate(weights["shifts"].tolist())
    ]


class TrainedStep:
    """Gives z, the denoised x. The planes must be in units of the survey's spread."""

    def __init__(self, problem: Problem, path: str) -> None:
        self.penalty = problem.identity_penalty
        self._stages = stages_in(path)
        self._states: list[Array] = []
        if "carry" in weights_in(path):
            layout = problem.fourier.layout
            shape = (layout.channels, *core.state_shape(*layout.shape[1:]))
            self._states = problem.fourier.keep(
                "states", lambda: [aligned(*shape, np.dtype(np.float32)) for _ in range(2)]
            )

    def __call__(self, x: Array, stage: Stage) -> core.Source:
        assert isinstance(stage, TrainedStage)
        index, states = stage.index, self._states
        before = states[(index + 1) % 2] if states and index else None
        after = states[index % 2] if states and index + 1 < len(self._stages) else None
        return core.trained_step(x, *self._stages[index], stage.gates, before, after)
