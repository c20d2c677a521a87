"""Chooses a method for a signal: steps, waves and lines each want a prior of their own.

Signals are short, so each candidate is tried. Stein's estimate of its error, which needs no truth,
adds to its misfit a price for every degree of freedom that it spent on the noise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.checks import Array
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.counted import light_in
from .base import Method, Request, Trial
from .counts import RoutedCounts
from .lq import FittedLq
from .waves import Waves

_SHORTEST, _LONGEST = 64, 8192
_PRICE = 5.0  # 2 would estimate the error of the blurred signal; the sharp one suffers more
_NUDGE = 0.7  # of the noise


def route_for_signal(frame: Frame, blur: Blur, trial: Trial) -> Method:
    low, high = frame.limits
    sample = _sample(frame)
    if sample.size < max(_SHORTEST, 2 * blur.taps.size) or sample.min() == sample.max():
        return FittedLq()
    sample = (sample - low) / (high - low)
    noise = None if trial.noise is None else trial.noise / (high - low)
    tried = Frame(sample[None, None, None], (0.0, 1.0))
    sign = 1 if np.median(sample) < np.mean(sample) else -1
    light = light_in(tried.pixels, tried.limits, None, blur, sign)
    white = tried.survey(blur, noise)
    variance = np.full(len(sample), float(white.noise[0]) ** 2)
    if noise is None and light.certainty * light.growth > 4 and light.growth > 1.5:
        level = np.convolve(
            np.pad(sample if sign > 0 else 1 - sample, 4, "edge"), np.full(9, 1 / 9), "valid"
        )
        variance = light.base + light.gain * np.maximum(level - light.ground, 0)
    nudge = np.sqrt(variance) * np.random.default_rng(0).choice([-_NUDGE, _NUDGE], len(sample))
    nudged = Frame((sample + nudge)[None, None, None], tried.limits)
    taps, seen = blur.taps[0, 0], np.s_[blur.taps.size // 2 : len(sample) - blur.taps.size // 2]

    def risk(method: Method) -> float:
        survey = method._survey(tried, blur, Request(noise, 1))
        plain, moved = (
            np.convolve(trial(method, f, survey).ravel(), taps, "valid") for f in (tried, nudged)
        )
        freedom = (moved - plain) @ (nudge / variance)[seen] / _NUDGE**2
        return float(np.sum((plain - sample[seen]) ** 2 / variance[seen]) + _PRICE * freedom)

    counts = RoutedCounts(sign=sign)
    best = min(
        (FittedLq(), Waves.of(sample, float(variance.mean())), replace(counts, light=light)),
        key=risk,
    )
    return counts if isinstance(best, RoutedCounts) else best


def _sample(frame: Frame) -> Array:
    """Of a long signal, the stretch round its steepest part."""
    values = frame.pixels.ravel()
    if len(values) > _LONGEST:
        pieces = values[: len(values) // 1024 * 1024].reshape(-1, 1024)
        busiest = 1024 * int(np.argmax(pieces.max(axis=1).astype(float) - pieces.min(axis=1)))
        start = min(max(busiest - _LONGEST // 2, 0), len(values) - _LONGEST)
        values = values[start : start + _LONGEST]
    return values.astype(np.float64)
