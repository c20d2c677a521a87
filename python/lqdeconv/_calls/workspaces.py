"""Image-sized memory, which a call takes out and puts back, so that calls never share it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.machine import require_memory
from .._fourier import Fourier
from .recipe import Recipe

MOST_KEPT_BYTES = 256 << 20  # between calls of `deconvolve`
_MOST_SHAPES = 8  # of spare planes, which differ with a frame's bars


class Workspaces:
    def __init__(self, precision: np.dtype[Any]) -> None:
        self._precision = precision
        self._idle: dict[tuple[tuple[int, ...], int], list[Fourier]] = {}
        self._spare: dict[tuple[int, ...], list[Array]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspaces, (self._precision,)

    @property
    def is_empty(self) -> bool:
        return not self._idle

    @property
    def nbytes(self) -> int:
        pools: list[list[Any]] = [*self._idle.values(), *self._spare.values()]
        return sum(each.nbytes for pool in pools for each in list(pool))

    @contextmanager
    def fourier(self, recipe: Recipe, channels: int, threads: int) -> Iterator[Fourier]:
        idle = self._idle.setdefault((recipe.grid, channels), [])
        try:
            fourier = idle.pop()
            fourier.use(threads)
        except IndexError:
            planes = (4 + recipe.needs.planes) * channels
            require_memory(planes * math.prod(recipe.grid) * self._precision.itemsize)
            fourier = Fourier(recipe.grid, channels, self._precision, threads)
        yield fourier
        idle.append(fourier)  # not after an error, which may leave it half way through a solve

    def take(self, shape: tuple[int, ...]) -> Array:
        try:
            return self._spare[shape].pop()
        except (KeyError, IndexError):
            require_memory(math.prod(shape) * self._precision.itemsize)
            return np.empty(shape, self._precision)

    def give_back(self, planes: Array) -> None:
        if len(self._spare) > _MOST_SHAPES:
            self._spare = {}
        self._spare.setdefault(planes.shape, []).append(planes)
