"""For signals that are smooth or periodic: a Wiener filter for the spectrum that they show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from .._base.checks import Array
from .._steps.problem import Problem
from .base import Method, Needs

_LONGEST_SEGMENT = 2048
_LONGEST_PREDICTOR = 256
_CHANCE = 3.0  # the power that noise alone may reach, over its mean
_RIDGE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Waves(Method):
    excess: Array  # the blurred signal's power over the noise's, from frequency 0 to 1/2

    @classmethod
    def of(cls, values: Array, variance: float) -> Waves:
        """By Welch's method. Power that chance could give the noise does not count."""
        length = min(len(values) // 2, _LONGEST_SEGMENT) // 2 * 2
        starts = np.linspace(0, len(values) - length, 3 * len(values) // length - 2).astype(int)
        segments = np.lib.stride_tricks.sliding_window_view(values - values.mean(), length)[starts]
        window = np.hanning(length + 2)[1:-1]
        power = np.mean(np.abs(fft.rfft(segments * window)) ** 2, axis=0)
        power /= window @ window * variance
        for _ in range(3):
            power = np.convolve(np.pad(power, 1, "reflect"), (0.25, 0.5, 0.25), "valid")
        return cls(np.maximum(power - _CHANCE, 0) ** 2 / (power + 1e-9))

    def _needs(self, ndim: int) -> Needs:
        return Needs(planes=8)

    def _restore(self, problem: Problem) -> Array:
        """On a grid of its own, since a wave takes far more room to fade than the margin has."""
        size, taps = problem.frame[2], problem.blur.taps[0, 0]
        y = problem.observed[0, 0, :size].astype(np.float64)
        mean = y.mean()
        y -= mean
        if size < problem.observed.shape[2]:
            after, before = self._continued(y), self._continued(y[::-1])[::-1]
            gap = fft.next_fast_len(size + 2 * len(after) + len(taps), True) - size - 2 * len(after)
            y = np.concatenate([y, after, np.zeros(gap), before])
        along = fft.rfftfreq(len(y))
        places = (np.arange(len(taps)) - len(taps) // 2) % len(y)
        transfer = fft.rfft(np.bincount(places, taps, len(y)))
        excess = np.interp(along, np.linspace(0, 0.5, len(self.excess)), self.excess)
        # The ridge is for the dips of K, which are narrower than the spectrum can show.
        ridge = _RIDGE_SHARE * problem.ridges[0] * (2 * np.sin(np.pi * along)) ** 2
        gains = (
            excess
            * transfer.conj()
            / ((excess + 1) * np.abs(transfer) ** 2 + excess * ridge + 1e-30)
        )
        problem.observed[0, 0, :size] = fft.irfft(fft.rfft(y) * gains, len(y))[:size] + mean
        return problem.observed

    def _continued(self, y: Array) -> Array:
        """The expected values past the end, under this spectrum."""
        fine = np.interp(
            np.arange(4 * len(self.excess) - 3) / 4, np.arange(len(self.excess)), self.excess
        )
        covariance = fft.irfft(fine + 1 + 1e-9 * fine.max())
        order, length = min(len(y), len(self.excess), _LONGEST_PREDICTOR), 2 * len(self.excess)
        weights = linalg.solve_toeplitz(covariance[:order], y[-order:])
        fade = np.cos(np.linspace(0, np.pi / 2, length) ** 4 / (np.pi / 2) ** 3) ** 2
        expected: Array = np.convolve(covariance[1 : length + order], weights, "valid") * fade
        return expected
