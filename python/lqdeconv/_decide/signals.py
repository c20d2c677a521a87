"""Chooses a method for a signal: steps, waves and lines each want a prior of their own.

Signals are short, so each candidate is tried. Stein's estimate of its error, which needs no truth,
adds to its misfit a price for every degree of freedom that it spent on the noise.
"""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._methods.base import Method, Request
from .._methods.counts import RoutedCounts
from .._methods.lq import FittedLq
from .._methods.waves import Waves
from .._steps.frame import Frame
from .._survey.blur import Blur
from .terms import Terms

_SHORTEST, _LONGEST = 64, 8192  # samples: fewer cannot tell the candidates apart, more are slow
# Above both, the noise is taken to grow with the light: that growth times its standard errors,
# and the variance of the bright parts over that of the ground.
_SURE_GROWTH, _GROWTH = 4, 1.5
_PRICE = 5.0  # 2 would estimate the error of the blurred signal; the sharp one suffers more
_NUDGE = 0.7  # of the noise


def route_for_signal(frame: Frame, blur: Blur, terms: Terms) -> Method:
    low, high = frame.limits
    sample = _sample(frame)
    if sample.size < max(_SHORTEST, 2 * blur.taps.size) or sample.min() == sample.max():
        return FittedLq()
    sample = (sample - low) / (high - low)
    noise = None if terms.noise is None else terms.noise / (high - low)
    tried = Frame(sample[None, None, None], (0.0, 1.0))
    sign = 1 if np.median(sample) < np.mean(sample) else -1
    light = tried.light(blur, sign)
    white = tried.survey(blur, noise)
    variance = np.full(len(sample), float(white.noise[0]) ** 2)
    if noise is None and light.certainty * light.growth > _SURE_GROWTH and light.growth > _GROWTH:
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
            np.convolve(terms.trial(method, f, survey, blur).ravel(), taps, "valid")
            for f in (tried, nudged)
        )
        freedom = (moved - plain) @ (nudge / variance)[seen] / _NUDGE**2
        return float(np.sum((plain - sample[seen]) ** 2 / variance[seen]) + _PRICE * freedom)

    waves = Waves.of(sample, float(variance.mean()))
    return min((FittedLq(), waves, RoutedCounts(sign=sign)), key=risk)


def _sample(frame: Frame) -> Array:
    """Of a long signal, the stretch round its steepest part."""
    values = frame.pixels.ravel()
    if len(values) > _LONGEST:
        pieces = values[: len(values) // 1024 * 1024].reshape(-1, 1024)
        busiest = 1024 * int(np.argmax(pieces.max(axis=1).astype(float) - pieces.min(axis=1)))
        start = min(max(busiest - _LONGEST // 2, 0), len(values) - _LONGEST)
        values = values[start : start + _LONGEST]
    return values.astype(np.float64)
