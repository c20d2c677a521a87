"""Image steps and kernel steps in turn, from coarse to fine."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.native import core
from . import kernel as kernels
from . import pyramid
from .constants import Constants
from .edges import EdgeStep
from .regions import Pyramid, Region, contrast

_ROUNDS = 5
_FINEST_ROUNDS = 2
_POLISHING_ROUNDS = 8
# The kernel's window follows the path found so far, so that a generous size adds little noise.
_WINDOW_GROWTH = 1.5
_LEAST_RADIUS = 15
# The coarsest levels can mistake thin structures for blur, so a fresh start competes at the next
# ones. It must win clearly, as the objective leans towards no blur.
_RESTARTS = 2
_RESTART_MARGIN = 0.8


class Round(NamedTuple):
    weight: float
    polishes: bool = False


class Descent:
    """One search for a path within `radius` of its centre. It can pause between levels."""

    def __init__(self, levels: Pyramid, radius: int, constants: Constants, threads: int) -> None:
        self.radius = radius
        self.kernel: Array | None = None
        self._levels, self._threads = levels, threads
        self._constants = constants.for_area(levels.area)
        self._scales = pyramid.scales(2 * radius + 1, levels.shortest_side)
        self._next, self._may_restart = 0, True

    def resume_from(self, kernel: Array, scale: float) -> None:
        """Skip the levels up to `scale`, at which the path is known to be this."""
        self._next = min(sum(each < 1.01 * scale for each in self._scales), len(self._scales) - 1)
        before = self._scales[self._next] * pyramid.STEP
        self.kernel, self._may_restart = pyramid.resized(kernel, before / scale), False

    def advance(self, last_scale: float, tick: Callable[[float], None]) -> Array:
        """The path at that scale, or at the first. `tick` gets each round's area, as a share."""
        scales, constants = self._scales, self._constants
        while self.kernel is None or (
            self._next < len(scales) and scales[self._next] < 1.01 * last_scale
        ):
            scale, rounds = scales[self._next], _rounds(self._next, len(scales), constants)
            most_radius = max(1, math.ceil((2 * self.radius + 1) * scale) // 2)
            rivals = [_starting_kernel(self.kernel, most_radius)]
            level = _Level(self._levels.at(scale), rivals[0], constants, self._threads)
            if self._may_restart and scale in scales[1:-1][:_RESTARTS]:
                rivals.append(kernels.point(len(rivals[0]) // 2))
            for this_round in rounds:
                rivals = [level.improved(rival, this_round) for rival in rivals]
                tick(scale**2)
            self.kernel = level.best_of(rivals, rounds[-1])
            self._next += 1
        self.kernel = kernels.without_echoes(self.kernel)
        return self.kernel


def _rounds(level: int, levels: int, constants: Constants) -> list[Round]:
    coarseness = 1 - (level + 1) / levels
    first = constants.fine_weight * (constants.coarse_weight / constants.fine_weight) ** coarseness
    count = _ROUNDS if coarseness or levels == 1 else _FINEST_ROUNDS
    rounds = [Round(first * math.exp(-constants.fall * index)) for index in range(count)]
    polish = [Round(constants.polish_weight, polishes=True)] * _POLISHING_ROUNDS
    return rounds if coarseness else rounds + polish


def _starting_kernel(coarser: Array | None, most_radius: int) -> Array:
    if coarser is None:
        return kernels.point(most_radius)
    needed = math.ceil(_WINDOW_GROWTH * (kernels.reach(coarser) + 1) / pyramid.STEP)
    return pyramid.resized(coarser, 1 / pyramid.STEP, min(most_radius, max(needed, _LEAST_RADIUS)))


class _Level:
    """All the regions at one scale, in units of their joint contrast."""

    def __init__(
        self, regions: Sequence[Region], kernel: Array, constants: Constants, threads: int
    ) -> None:
        unit = contrast(regions)
        noise = max(region.noise for region in regions) / unit
        self._least_weight = constants.noise_weight * noise**2
        self._whitening = constants.whitening / (1 + (noise / constants.whitening_noise) ** 2)
        self._polish_ridge = constants.polish_ridge + constants.noise_ridge * noise**2
        self._constants, self._threads = constants, threads
        self._fit = kernels.KernelFit(len(kernel))
        self._steps = [
            EdgeStep(region.pixels / unit, kernel, constants, max(1, threads // len(regions)))
            for region in regions
        ]

    def best_of(self, rivals: list[Array], this_round: Round) -> Array:
        if len(rivals) == 1:
            return rivals[0]
        weight = this_round.weight + self._least_weight
        inherited, fresh = (sum(step.objective(k, weight) for step in self._steps) for k in rivals)
        return rivals[1] if fresh < _RESTART_MARGIN * inherited else rivals[0]

    def _equations(self, kernel: Array, this_round: Round) -> tuple[Array, Array]:
        weight = this_round.weight + self._least_weight
        # What the edges leave unexplained is blurred texture, not white noise. Allowing for that
        # gives a more exact kernel, but only from a good start.
        whitening = self._whitening if this_round.polishes else 0.0
        parts: list[list[Array]] = [[] for _ in self._steps]

        def run(index: int) -> None:
            parts[index] = self._steps[index](kernel, weight, whitening)

        core.each(run, len(parts), self._threads)
        auto, cross = (np.sum(terms, axis=0) for terms in zip(*parts, strict=True))
        return auto, cross

    def improved(self, kernel: Array, this_round: Round) -> Array:
        auto, cross = self._equations(kernel, this_round)
        if not auto.any():
            return kernel
        constants = self._constants
        cost: Array | float = 0.0
        floor, ridge = constants.floor, constants.ridge
        if this_round.polishes:
            auto, cross = kernels.softened(auto, cross, constants.softness)
            cost = constants.sparsity * kernels.off_path_cost(kernel, constants.path_level)
            floor, ridge = constants.polish_floor, self._polish_ridge
        kernel = self._fit(auto, cross, kernel, ridge, cost)
        return kernels.tidied(kernel, floor, constants.island)
