"""The "fast" and "best" presets of `upscale`.

Samples leave most frequencies to the prior whatever the noise, so the cutoffs follow the contrast.
bench/fit/upscale.py fits the constants.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Array
from ..._base.native import core
from ..._fourier.sampled import SampledFourier
from ..._methods.base import Method, Needs
from ..._priors.patches import BandStage, Patches
from ..._priors.steps import penalty_of, taps_of
from ..._steps.problem import Problem
from ..._steps.threshold import lq_rule, weight_for_cutoff

_EDGE_Q, _EDGE_STEPS = 0.85, 4
_PATCH_Q, _PATCH_STEPS = 0.15, 6
# First and second differences along the axes and the diagonals. Without the diagonals, a slanted
# edge comes out as a staircase of the small image's pixels.
_FILTERS = [
    kernel[None]
    for line, slanted in ((np.array([1.0, -1]), 1), (np.array([1.0, -2, 1]), 0.5))
    for kernel in (
        line[None],
        line[:, None],
        slanted * np.diag(line),
        slanted * np.diag(line)[::-1],
    )
]


@dataclass(frozen=True)
class Schedule:
    """A falling cutoff, with momentum."""

    first: float  # the cutoff with no noise, in contrasts, for a factor of 2
    last: float
    per_factor: float  # what doubling the factor multiplies them by
    noise: float  # what the noise adds to them, in quadrature, in noise levels
    rho: float  # over (noise / cutoff)^2
    momentum: float

    def steps(
        self, problem: Problem, x: Array, factor: int, count: int
    ) -> Iterator[tuple[Array, Array, list[float]]]:
        """For each step: x pushed on by its last change, and each channel's cutoff and rho."""
        fourier = problem.fourier
        ahead, previous = fourier.planes("ahead"), fourier.planes("previous")
        fourier.combine([(1, x)], previous)
        unit = problem.contrast * self.per_factor ** np.log2(factor / 2)
        for share in problem.steps(np.geomspace(self.first, self.last, count).tolist()):
            fourier.combine([(1 + self.momentum, x), (-self.momentum, previous)], ahead)
            fourier.combine([(1, x)], previous)
            cutoffs = np.hypot(share * unit, self.noise * problem.noise)
            yield ahead, cutoffs, (self.rho * (problem.noise / cutoffs) ** 2).tolist()


@dataclass(frozen=True)
class EdgeSchedule(Schedule):
    start: float  # the first, linear estimate's rho, over (noise / contrast)^2


@dataclass(frozen=True)
class PatchSchedule(Schedule):
    shared: float  # the cutoff of what a group's patches have in common, relative to the rest
    per_octave: float  # what doubling the frequency multiplies the cutoff by


EDGES = EdgeSchedule(
    first=2.0, last=0.236, per_factor=1.0, noise=1.21, rho=0.0614, momentum=0.592, start=0.176
)
PATCHES = PatchSchedule(
    first=3.11,
    last=0.694,
    per_factor=1.29,
    noise=3.01,
    rho=3.27,
    momentum=0.241,
    shared=0.337,
    per_octave=0.806,
)


@dataclass(frozen=True)
class Enlarging(Method):
    """Lq on differences in four directions; then, if asked, on groups of similar patches."""

    edges: EdgeSchedule = EDGES
    patches: PatchSchedule | None = None

    def _needs(self, ndim: int) -> Needs:
        return Needs(joint=True, planes=2 if self.patches is None else 5)

    def _restore(self, problem: Problem) -> Array:
        fourier = problem.fourier
        assert isinstance(fourier, SampledFourier)
        if self.patches is None:
            return _sharpen_edges(problem, fourier, self.edges)
        x = _sharpen_edges(problem.part(0, 0.2), fourier, self.edges)
        return _borrow_from_patches(problem.part(0.2, 1), fourier, self.patches, x)


def _sharpen_edges(problem: Problem, fourier: SampledFourier, schedule: EdgeSchedule) -> Array:
    x, taps, penalty = problem.observed, taps_of(_FILTERS), penalty_of(problem, _FILTERS)

    fourier.observe(x)
    ridges = schedule.start * (problem.noise / problem.contrast) ** 2
    fourier.solve(None, penalty, ridges.tolist(), x)
    for ahead, cutoffs, rho in schedule.steps(problem, x, fourier.factor, _EDGE_STEPS):
        rules = [lq_rule(_EDGE_Q, weight_for_cutoff(_EDGE_Q, cutoff)) for cutoff in cutoffs]
        pulls = [
            core.filter_step(plane, x.shape[1], taps, False, rule, None, None, 0)
            for plane, rule in zip(ahead[:, None], rules, strict=True)
        ]
        fourier.solve(core.channels(pulls, ahead), penalty, rho, x)
    return x


def _borrow_from_patches(
    problem: Problem, fourier: SampledFourier, schedule: PatchSchedule, x: Array
) -> Array:
    prior, weight = Patches(_PATCH_Q)._step(problem, 0), [weight_for_cutoff(_PATCH_Q, 1)]
    frequencies = np.hypot(*np.ogrid[: core.PATCH, : core.PATCH]) / 4 + 0.1
    bands, shared = schedule.per_octave ** np.log2(frequencies), np.full(len(x), schedule.shared)
    for ahead, cutoffs, rho in schedule.steps(problem, x, fourier.factor, _PATCH_STEPS):
        denoised = prior(ahead, BandStage(weight, rho, cutoffs[:, None, None] * bands, shared))
        assert not isinstance(denoised, core.Source)
        # The nearest x in plain distance would differ from it by the samples' own blocks.
        fourier.correct(denoised, problem.gradient_penalty, rho, x)
    return x
