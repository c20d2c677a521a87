"""Tells impulses from sharp detail: detail has come through the PSF, and an impulse has not.

Under the Wiener filter's model the residual r = y - K wiener(y) gives the likelihood of each. An
impulse at a pixel scores r there, and a point of light at a pixel scores K'r there, each over its
standard deviation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._steps import filling
from ..._steps.problem import Problem
from ..._steps.spikes import CROWDED, prominence
from .sensor import Sensor

_ROUNDS = 3
_RIVALS = 12  # places for a point of light that are tried against each impulse
_SUSPECT = 2.5  # the score that convicts a suspect
_MARGIN = 1.5  # by which any other pixel must beat its rivals


class _Odds(NamedTuple):
    """How much proof an impulse needs."""

    score: float  # for a pixel that was not suspected
    slack: float  # for its prominence in the residual
    rival: float  # times the best point's score
    texture: float  # times the mean point's score, when there is no blur


# With no blur an impulse ties with a point, and a suspect should stay one.
_AMONG_FEW = _Odds(score=5.5, slack=1.5, rival=0.999, texture=10)
_AMONG_MANY = _Odds(score=3.3, slack=0.5, rival=0.85, texture=2)


class _Responses:
    """What an impulse and a point of light, each of 1, leave in r and K'r."""

    def __init__(self, problem: Problem) -> None:
        taps, grid = problem.blur.taps, problem.fourier.layout.shape
        sizes = np.minimum(grid, np.maximum(2 * np.array(taps.shape), 16))
        kernel = np.zeros(sizes)
        wrapped = ((np.arange(n) - n // 2) % m for n, m in zip(taps.shape, sizes, strict=True))
        np.add.at(kernel, np.ix_(*wrapped), taps)
        transfer = np.fft.fftn(kernel)
        power = np.abs(transfer) ** 2
        pairs = zip(problem.axis_weights, np.ix_(*map(np.fft.fftfreq, sizes)), strict=True)
        # One ridge for all channels, so that the filter is the same in any basis.
        self.ridge = float(problem.ridges[0])
        penalty = self.ridge * sum((2 * w * np.sin(np.pi * f)) ** 2 for w, f in pairs) + 1e-30
        rejected = penalty / (power + penalty)
        self.impulse = float(rejected.mean())  # r at the impulse
        self.point = float(np.mean(power * rejected))  # K'r at the point
        echo = np.fft.ifftn(transfer.conj() * rejected).real
        strongest = np.argsort(-np.abs(echo), axis=None, kind="stable")[:_RIVALS]
        places = np.transpose(np.unravel_index(strongest, sizes))
        self.shifts = (places + sizes // 2) % sizes - sizes // 2
        self.echoes = echo.flat[strongest]  # K'r at these shifts from the impulse
        self.likeness = np.abs(self.echoes) / np.sqrt(self.impulse * self.point)


def remove_outliers(sensor: Sensor) -> None:
    """Judge the suspects, look for weaker impulses, and leave only the guilty as holes."""
    responses = _Responses(sensor.problem)
    odds = _AMONG_MANY if _are_many(sensor, responses) else _AMONG_FEW
    for _ in sensor.problem.steps(range(_ROUNDS)):
        holes = _convicted(sensor, responses, odds) | sensor.unmeasured
        if np.array_equal(holes, sensor.holes):
            break
        sensor.refill(holes)


def _are_many(sensor: Sensor, responses: _Responses) -> bool:
    """Under a sharp PSF a crowd of suspects may be stars: of one sign, and of every height."""
    suspects = sensor.holes & ~sensor.unmeasured
    if suspects.mean() <= CROWDED:
        return False
    values = sensor.measured[suspects]
    raised = np.mean(values > sensor.filled()[suspects])
    near = 0.01 * sensor.noise.min()
    pinned = np.mean((values > values.max() - near) | (values < values.min() + near))
    return bool(responses.likeness[0] < 0.7 or 0.15 < raised < 0.85 or pinned > 0.1)


def _convicted(sensor: Sensor, responses: _Responses, odds: _Odds) -> Array:
    problem, fourier = sensor.problem, sensor.problem.fourier
    residual, echo = fourier.planes("blurred"), fourier.planes("direction")
    filling.wiener_blur(problem, problem.observed, [responses.ridge] * len(residual), residual)
    fourier.combine([(1, problem.observed), (-1, residual)], residual)
    misfit = sensor.unmixed(residual)[sensor.inside]
    scale = sensor.noise * np.sqrt(responses.impulse)

    accused: Array = np.abs(misfit) > (odds.score * scale).astype(misfit.dtype)[:, None, None, None]
    if accused.any():  # the noise may be stronger here than elsewhere
        accused &= prominence(misfit, crowded=odds is _AMONG_MANY, slack=odds.slack) > 0
    accused |= sensor.holes
    accused &= ~sensor.unmeasured
    if not accused.any():
        return accused

    fourier.convolve(residual, echo, adjoint=True)
    fourier.settle()
    places = np.nonzero(accused)
    # Each is scored as if its measured value, and no other, were put back.
    heights = sensor.measured[places] - sensor.filled()[places]
    scores = np.abs(misfit[places] + heights * responses.impulse) / scale[places[0]]
    rivals = _rival_scores(sensor.unmixed(echo), places, heights, responses, odds)
    rivals /= sensor.noise[places[0]]
    accused[places] = scores > np.where(
        sensor.holes[places], np.maximum(rivals, _SUSPECT), rivals + _MARGIN
    )
    return accused


def _rival_scores(
    echo: Array, places: tuple[Array, ...], heights: Array, responses: _Responses, odds: _Odds
) -> Array:
    best, total = np.zeros((2, len(heights)))
    pad = np.abs(responses.shifts).max(axis=0)
    padded = np.pad(echo, [(0, 0), *zip(pad, pad, strict=True)], "wrap")
    corners = np.ravel_multi_index(places, padded.shape)
    offsets = np.ravel_multi_index(tuple((responses.shifts + pad).T), padded.shape[1:])
    for offset, own, likeness in zip(offsets, responses.echoes, responses.likeness, strict=True):
        nearby = padded.take(corners + offset)
        # A point that is little like an impulse can explain little of one.
        np.maximum(best, min(1, 2 * likeness) * np.abs(nearby + heights * own), out=best)
        total += np.abs(nearby)
    # The more alike the two are, the more a glint in a texture must be given the benefit of doubt.
    texture = odds.texture * responses.likeness[0] ** 4 * total / len(offsets)
    scores: Array = np.maximum(odds.rival * best, texture) / np.sqrt(responses.point)
    return scores
