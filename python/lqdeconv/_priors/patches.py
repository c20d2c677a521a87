"""Lq on the transform coefficients of groups of similar patches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base import checks as check
from .._base.checks import Array
from .._base.native import core
from .._steps.problem import Problem
from .._steps.threshold import lq_rule, weight_for_cutoff
from .base import Prior, PriorStep, Stage

SPACING = 5  # of the reference patches
_STEPS_PER_SEARCH = 3
# Each search moves the references, so that no pixel is always at a patch's edge.
_SHIFTS = (0, 2, 4, 1, 3)


@dataclass(frozen=True)
class BandStage(Stage):
    """Gives each (channel, y frequency, x frequency) its own multiple of the cutoff."""

    cutoffs: Array
    # Per channel, a further factor for what a group's patches have in common.
    shared: Array | float = 1.0


@dataclass(frozen=True)
class Patches(Prior):
    """Lq on groups of similar 8x8 patches: it keeps the texture that gradients flatten.

    Every fifth patch of each fifth row is grouped with its closest matches nearby. A group is
    thresholded, apart from its mean, under an orthonormal 3-D transform (a DCT and a Hadamard
    transform). The patches are then averaged, each weighted by one over the energy of its group's
    gains, so the Fourier solve takes ``|F|**2`` as 1. Groups are found again every third step.
    For images with two spatial axes.

    Parameters
    ----------
    q : float
        The exponent, in 0..2.
    group : {2, 4, 8, 16, 32}
        Patches to a group. The time grows in proportion.

    Examples
    --------
    >>> Patches()
    Patches(q=0.5, group=16)
    """

    q: float = 0.5
    group: int = 16
    _table = "-patches"
    _lattice = SPACING

    def __post_init__(self) -> None:
        group = check.choice("group", check.integer("group", self.group), (2, 4, 8, 16, 32))
        check.store(self, q=check.number("q", self.q, 0, 2), group=group)

    def _step(self, problem: Problem, dual_step: float) -> PriorStep:
        return PatchStep(problem, self, dual_step)

    def _weight(self, cutoff: float) -> float:
        return weight_for_cutoff(self.q, cutoff)

    def _planes(self, ndim: int, has_dual: bool) -> int:
        return 3 + has_dual

    def _check(self, ndim: int) -> None:
        if ndim != 2:
            raise ValueError(
                f"the Patches prior needs 2 spatial axes, not {ndim}; "
                "use 'fast' or 'tv' for signals and volumes"
            )


class PatchStep:
    """Channels share their groups, which are found in the first."""

    def __init__(self, problem: Problem, prior: Patches, dual_step: float) -> None:
        fourier = self._fourier = problem.fourier
        self.penalty = problem.identity_penalty
        self._prior, self._dual_step = prior, dual_step
        self._window = np.kaiser(core.PATCH, 1).astype(fourier.layout.dtype)
        self._dual = fourier.planes("dual") if dual_step else None
        if self._dual is not None:
            self._dual[...] = 0
        self._result = fourier.planes("thresholded")
        self._done = 0

    def __call__(self, x: Array, stage: Stage) -> Array:
        fourier, dual, step, w = self._fourier, self._dual, self._dual_step, self._result
        if dual is None:
            self._denoise(x, stage)
        else:
            fourier.combine([(1, x), (1, dual)], w)
            self._denoise(w, stage)
            fourier.combine([(1, dual), (step, x), (-step, w)], dual)
            fourier.combine([(1, w), (-1, dual)], w)
        return w

    def _denoise(self, x: Array, stage: Stage) -> None:
        fourier, window = self._fourier, self._window
        _, height, width = x.shape
        if min(height, width) >= core.LEAST_PATCH_GRID:
            sums, weights = fourier.planes("sums"), fourier.planes("weights")
            for planes in (sums, weights):
                fourier.combine([], planes)
        else:  # the grid is periodic, so repeating it makes room for the search
            fourier.settle()
            room = [(0, 0), *((0, max(core.LEAST_PATCH_GRID - n, 0)) for n in (height, width))]
            x = np.ascontiguousarray(np.pad(x, room, "wrap"))
            sums, weights = np.zeros_like(x), np.zeros_like(x)
        self._accumulate(x, stage, sums, weights)
        totals = (sums[:, :height, :width], weights[:, :height, :width], window)
        fourier.evaluate(core.patch_average(*totals), self._result)

    def _accumulate(self, x: Array, stage: Stage, sums: Array, weights: Array) -> None:
        search, age = divmod(self._done, _STEPS_PER_SEARCH)
        self._done += 1
        shift, group = _SHIFTS[search % len(_SHIFTS)], self._prior.group
        rows, columns = (core.lattice_count(n, SPACING, shift) for n in x.shape[1:])
        memory = self._fourier.keep(
            "matches",
            lambda: np.empty(
                (x.shape[1] // SPACING + 1, x.shape[2] // SPACING + 1, 2 * group), np.int8
            ),
        )
        matches, threads = memory[:rows, :columns], self._fourier.threads
        if age == 0:
            core.match(x[:1].astype(np.float32, copy=False), SPACING, shift, matches, threads)
        scales = np.ones((len(x), core.PATCH, core.PATCH * group), x.dtype)
        if isinstance(stage, BandStage):
            scales /= np.tile(stage.cutoffs.swapaxes(1, 2), group)
            scales[..., : core.PATCH] /= np.reshape(stage.shared, (-1, 1, 1))
        rule = lq_rule(self._prior.q, stage.weight[0])
        core.patch_step(
            x, SPACING, shift, matches, scales, rule, self._window, sums, weights, threads
        )
