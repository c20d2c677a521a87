"""Clipped highlights: finds the lights that caused them, and takes their glare out of the data."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.native import core
from ..._priors import Stage
from ..._priors.steps import GradientStep
from ..._steps.data import DataStep
from ..._steps.problem import Problem
from ..._steps.spikes import count_neighbours
from ..._steps.threshold import lq_rule, weight_for_cutoff
from .sensor import Sensor

_Q = 0.5
_STEPS = 80


@dataclass(frozen=True)
class Search:
    """The constants of the search for lights, which bench/fit/robust.py fits."""

    first_cutoff: float = 17.2  # of differences, in contrasts
    last_cutoff: float = 1.63
    first_rho: float = 4.73  # in Wiener ridges
    last_rho: float = 46.1
    first_grip: float = 0.00873  # the data's ADMM penalty; a low one lets clipped pixels rise
    last_grip: float = 0.102
    floor_grip: float = 0.146  # the floor's, relative to that of the differences
    inertia: float = 0.2  # 1 - momentum
    depth: float = 0.449  # of the floor below the darkest pixel, over that one's below the mean
    bright: float = 0.664  # of a bright light above the clipping level, over the image's range
    glare: float = 1.67  # in noise levels: with more of it, a pixel says little about the scene


class Clipping(NamedTuple):
    """Upper or lower, for a negative is clipped in its darks. `levels` are of sign * pixels."""

    sign: int
    levels: list[float]  # for each channel; infinite where it is not clipped
    severity: float


def find_clipping(sensor: Sensor) -> Clipping | None:
    """The end of the range at which the picture is cut off the more steeply, if at either."""
    worse = max((_clipping(sensor, sign) for sign in (1, -1)), key=lambda side: side.severity)
    return worse if worse.severity > 0 else None


def _clipping(sensor: Sensor, sign: int) -> Clipping:
    levels, severity = [], 0.0
    for measured, holes, noise in zip(sensor.measured, sensor.holes, sensor.noise, strict=True):
        values = np.where(holes, -np.inf, sign * measured)[None]
        top = float(values.max())
        # The allowance is for rounding in the change of basis.
        level = top - max(0.01 * float(noise), 1e-6 * abs(top))
        pinned = values >= level
        steepness = 0.0
        # A picture of two values has no shades in which glare could show.
        shades = np.count_nonzero(~pinned & (values > (sign * measured).min() + top - level))
        if np.count_nonzero(pinned) >= 4 and shades:
            around = count_neighbours(pinned)
            # Maxima that are equal by chance lie apart, and noise alone leaves a rim within itself.
            if np.count_nonzero(around[pinned] >= 2) >= 3:
                drops = top - values[(around >= 2) & ~pinned & ~holes]
                steepness = float(np.square(np.maximum(drops - 5 * noise, 0), dtype=float).sum())
        levels.append(level if steepness else math.inf)
        severity += steepness
    return Clipping(sign, levels, severity)


class Lights(NamedTuple):
    """What was taken out of the scene, in the sensor's channels."""

    excess: Array  # beyond the clipping level
    bright: Array  # the whole value where that is far beyond it; NaN elsewhere

    def added_to(self, scene: Array) -> Array:
        return np.where(np.isnan(self.bright), scene + self.excess, self.bright)


def remove_glare(sensor: Sensor, clipping: Clipping, search: Search) -> Lights:
    """Leave the sensor with the scene below the clipping level, and return the rest.

    The search places a bright light far better than it finds its shape. So the pixels that are
    mostly its glare become holes, where subtracting the glare would leave its error to ring.
    """
    fourier, sign, inside = sensor.problem.fourier, clipping.sign, sensor.inside
    values = sign * sensor.filled()
    levels = np.array(clipping.levels, values.dtype)[:, None, None, None]
    darkest = values.min(axis=(1, 2, 3), keepdims=True)
    far = levels + search.bright * (levels - darkest)
    # Blur hides how dark thin things are, and more so in a picture that is mostly light.
    floors = darkest - search.depth * (values.mean(axis=(1, 2, 3), keepdims=True) - darkest)
    x, blurred = map(fourier.layout.volume, _sharp_lights(sensor, clipping, floors.ravel(), search))

    def glare_beyond(level: Array) -> Array:
        planes = fourier.planes("direction")
        np.maximum(x - level, 0, out=fourier.layout.volume(planes))
        fourier.convolve(planes, planes)
        fourier.settle()
        return fourier.layout.volume(planes)

    dazzled = glare_beyond(far)[inside] > search.glare * sensor.noise[:, None, None, None]
    glare = sign * glare_beyond(levels)
    estimate = sign * blurred - glare
    clipped = sign * sensor.measured >= levels
    sensor.measured = np.where(clipped, estimate[inside], sensor.measured - glare[inside])
    sensor.mix(estimate, sensor.problem.observed)
    sensor.refill(sensor.holes | dazzled)
    x = x[inside]
    return Lights(sign * np.maximum(x - levels, 0), np.where(x > far, sign * x, np.nan))


def _sharp_lights(
    sensor: Sensor, clipping: Clipping, floors: Array, search: Search
) -> tuple[Array, Array]:
    """x and k*x, times the sign, in the sensor's channels.

    Lq on differences with a falling cutoff, so the brightest things form first. Clipped pixels are
    lower bounds, and x stays above the floors, which stops it explaining them by ringing.
    """
    problem, fourier = sensor.problem, sensor.problem.fourier
    volume, channels = fourier.layout.volume, len(sensor.noise)
    x, measured, ahead, previous, pull = (
        fourier.planes(name) for name in ("lights", "bounds", "ahead", "previous", "direction")
    )
    volume(x)[...] = clipping.sign * sensor.unmixed(problem.observed)
    measured[...] = np.nan
    volume(measured)[sensor.inside] = np.where(
        sensor.holes, np.nan, clipping.sign * sensor.measured
    )
    data = DataStep(
        replace(problem, observed=x, measured=measured), dual_step=1, ceilings=clipping.levels
    )
    floor = _Floor(problem, floors)
    prior = GradientStep(problem, functools.partial(lq_rule, _Q), core.Grouping.edgewise, _Q)
    penalty = prior.penalty._replace(outer=prior.penalty.outer + search.floor_grip)
    # The first decorrelated channel holds the contrast of them all.
    contrast, ridge = float(problem.contrast[0]), float(problem.ridges[0]) * channels
    schedule = np.geomspace(
        (search.first_cutoff * contrast, search.first_rho * ridge, search.first_grip),
        (search.last_cutoff * contrast, search.last_rho * ridge, search.last_grip),
        _STEPS,
    )
    fourier.solve(None, prior.penalty, [3 * ridge] * channels, x, blurred=data.blurred)
    fourier.combine([(1, x)], previous)
    for cutoff, rho, grip in problem.steps(schedule.tolist()):
        fourier.combine([(2 - search.inertia, x), (search.inertia - 1, previous)], ahead)
        x, previous = previous, x
        fourier.evaluate(floor.step(ahead), pull)
        edges = prior(ahead, Stage([weight_for_cutoff(_Q, cutoff)] * channels, [rho] * channels))
        data.update(lq_rule(2, 0.5 / grip))
        both = core.plus(edges, search.floor_grip, pull)
        fourier.solve(both, penalty, [rho] * channels, x, blurred=data.blurred)
    fourier.settle()
    assert data.blurred is not None
    return x, data.blurred


class _Floor:
    """ADMM for x >= levels: the data step, for a measurement that is a lower bound everywhere."""

    def __init__(self, problem: Problem, levels: Array) -> None:
        self._dual = problem.fourier.planes("floor dual")
        self._dual[...] = 0
        self._row = levels[:, None, None].repeat(self._dual.shape[2], axis=2)

    def step(self, x: Array) -> core.Source:
        return core.data_step(self._row, x, None, [-math.inf] * len(x), self._dual, 1)
