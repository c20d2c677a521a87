"""The "best" preset: from the "fast" result, half-quadratic steps on groups of patches."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._priors.patches import BandStage, Patches
from .._steps.data import DataStep, MarginStep
from .._steps.problem import Problem
from .._steps.threshold import weight_for_cutoff
from .._survey.noise import dct_matrix
from .base import Method, Needs
from .fast import restore_fast
from .splitting import alternate

# Patch steps, before one of empirical Wiener filtering. A soft lens leaves more to be inferred.
_STEPS, _SOFT_STEPS, _SOFT_FLATNESS = 8, 10, 0.1
# A step on the margin costs a whole solve, so their number follows its share of the grid.
_MARGIN_STEPS, _MARGIN_STEPS_PER_SHARE = (4, 24), 60
_PROBE = 32  # frequencies to an axis, in finding each band's error


@dataclass(frozen=True)
class Best(Method):
    """Each DCT band is thresholded in proportion to the error that the last solve left in it."""

    def _needs(self, ndim: int) -> Needs:
        Patches()._check(ndim)
        return Needs(
            joint=True, lattice=Patches._lattice, planes=Patches()._planes(ndim, False) + 2
        )

    def _restore(self, problem: Problem) -> Array:
        tuned = problem.tuned("best")
        steps = _SOFT_STEPS if problem.blur.flatness < _SOFT_FLATNESS else _STEPS
        # A hard threshold is best against noise, but keeps the ringing of an inexact PSF whole.
        prior = Patches(q=problem.survey.mismatch)
        rho, noise, miss = (
            np.vstack(
                [
                    np.geomspace(tuned[f"{name} first"], tuned[f"{name} last"], steps),
                    tuned[f"{name} wiener"],
                ]
            )
            for name in ("rho", "noise", "miss")
        )
        cutoffs = _band_errors(problem, rho, noise * problem.noise, miss * problem.contrast)
        weight = [weight_for_cutoff(prior.q, 1)]
        following = [*rho[1:], tuned["rho final"]]
        stages = [
            BandStage(weight, following[i].tolist(), cutoffs[i], tuned["shared"], i == steps)
            for i in range(steps + 1)
        ]
        data = (
            _settle_margin(problem.part(0, 0.15)) if problem.has_open_margin else DataStep(problem)
        )
        x = restore_fast(problem.part(0.15, 0.2), data)
        # Puts back the texture that the gradient prior took out.
        data.update()
        problem.fourier.solve(x, problem.identity_penalty, rho[0].tolist(), x, blurred=data.blurred)
        return alternate(problem.part(0.2, 1), prior._step(problem, 0), stages, data)


def _settle_margin(problem: Problem) -> DataStep:
    """Only the margin is kept: so many gradient steps flatten the picture itself."""
    share = 1 - math.prod(problem.frame) / problem.fourier.layout.size
    data = MarginStep(problem)
    restore_fast(problem, data, int(np.clip(_MARGIN_STEPS_PER_SHARE * share, *_MARGIN_STEPS)))
    data.update()
    data.hold()
    return data


def _band_errors(problem: Problem, rho: Array, noise: Array, miss: Array) -> Array:
    """For each (step, channel), the RMS error of a solve in each band.

    The solve passes the noise through K' / (|K|^2 + rho). It passes the prior's miss, which falls
    with frequency, through rho / (|K|^2 + rho).
    """
    power = problem.blur.power((1, _PROBE, _PROBE))[0]
    roughness = 4 * np.sin(np.pi * np.fft.fftfreq(_PROBE)) ** 2
    rho, noise, miss = (value[..., None, None] for value in (rho, noise, miss))
    missed = (rho * miss) ** 2 / (roughness[:, None] + roughness + 0.3)
    error = (noise**2 * power + missed) / (power + rho) ** 2
    bands = np.abs(np.fft.fft(dct_matrix(8), _PROBE)) ** 2 / _PROBE
    errors: Array = np.sqrt(bands @ error @ bands.T)
    return errors
