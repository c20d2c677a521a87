"""Blind estimation: its time, and its error on photographs with a known shake."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy import fft, ndimage

import lqdeconv as lq

from .report import Row, Settings, Table, WrongAnswerError, figure
from .scenes import Array, observe, observe_at_size, photographs, shake_kernel
from .timing import race

# An estimate is of use up to about this error ratio.
_USABLE = 3.0
_RIM = 20


def run(settings: Settings) -> Iterator[Table]:
    yield Table("Time of estimate_psf, size=51, in fast deconvolutions", list(speed(settings)))
    yield Table("Error with the estimated PSF over that with the true one", list(errors(settings)))


def speed(settings: Settings) -> Iterator[Row]:
    scene, psf = next(iter(photographs(settings.data).values())), shake_kernel(41, 0)
    runs: list[tuple[int, int | None]] = [(800, 1), (800, None), (4000, None)]
    for side, threads in runs[: settings.pick(None, 1)]:
        truth, observed = observe_at_size(scene, (side, side), psf)
        contenders = {
            "blind": partial(lq.estimate_psf, observed, 51, threads=threads),
            "fast": partial(lq.deconvolve, observed, np.pad(psf, 5), threads=threads),
        }
        times = race(contenders, settings.budget)
        ratio = error_ratio(truth[:800, :800], observed[:800, :800], times.answers["blind"], psf)
        if ratio > settings.pick(_USABLE, 2 * _USABLE):
            raise WrongAnswerError(f"estimate_psf at {side}² has an error ratio of {ratio:.1f}")
        detail = (
            f"{1e3 * times.seconds('blind'):.0f} ms to {1e3 * times.seconds('fast'):.0f}, "
            f"error ratio {ratio:.2f}"
        )
        what = f"{side}², {'1 thread' if threads else 'all threads'}"
        yield figure(what, times.ratio("blind", "fast"), detail)


def errors(settings: Settings) -> Iterator[Row]:
    scenes = list(photographs(settings.data).values())[: settings.pick(None, 1)]
    conditions = [(21, 31, 0.01), (21, 91, 0.01), (21, 31, 0.03), (41, 51, 0.01)]
    for length, size, noise in settings.pick(conditions, conditions[:1]):
        ratios = []
        for seed, (scene, _) in enumerate(product(scenes, range(settings.pick(2, 1)))):
            psf = shake_kernel(length, seed)
            truth, observed = observe(scene[:512, :512], psf, noise, seed)
            ratios.append(error_ratio(truth, observed, lq.estimate_psf(observed, size), psf))
        yield {
            "shake": length,
            "size": size,
            "noise": noise,
            "median": float(np.median(ratios)),
            "mean": float(np.mean(ratios)),
            "worst": max(ratios),
            f"under {_USABLE:g}": f"{sum(r < _USABLE for r in ratios)} of {len(ratios)}",
        }


def error_ratio(truth: Array, observed: Array, estimate: Array, psf: Array) -> float:
    """The measure of Levin, Weiss, Durand and Freeman, with the "fast" preset."""
    blind, informed = (aligned_error(lq.deconvolve(observed, k), truth) for k in (estimate, psf))
    return blind / informed


def aligned_error(result: Array, truth: Array) -> float:
    """The interior's mean squared error at the best shift: a blind PSF's position is arbitrary."""
    inner = np.s_[_RIM:-_RIM, _RIM:-_RIM]
    shape = [fft.next_fast_len(length + 16, real=True) for length in truth.shape]
    padding = [(0, new - old) for new, old in zip(shape, truth.shape, strict=True)]
    spectrum = fft.rfft2(np.pad(result.clip(0, 1), padding, "symmetric"))
    detail = np.pad(-ndimage.laplace(truth)[inner], _RIM)
    match = fft.irfft2(fft.rfft2(detail, shape) * spectrum.conj(), shape)
    match = np.roll(match, (_RIM, _RIM), (0, 1))[: 2 * _RIM + 1, : 2 * _RIM + 1]
    row, column = np.argwhere(match[1:-1, 1:-1] == match[1:-1, 1:-1].max())[0] + 1
    shift = [
        row - _RIM + _vertex(*match[row - 1 : row + 2, column]),
        column - _RIM + _vertex(*match[row, column - 1 : column + 2]),
    ]
    moved = fft.irfft2(ndimage.fourier_shift(spectrum, shift, shape[1]), shape)
    return float(np.mean((moved[: truth.shape[0], : truth.shape[1]] - truth)[inner] ** 2))


def _vertex(before: float, peak: float, after: float) -> float:
    """Of the parabola through three samples."""
    return float(np.clip((after - before) / max(4 * peak - 2 * (before + after), 1e-30), -1, 1))
