"""Blind estimation: what it gains under each kind of blur, on real shake, and what it costs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from PIL import Image
from scipy import fft, ndimage

import lqdeconv as lq
from lqdeconv._cli.pictures.srgb import from_linear, to_linear
from lqdeconv._tasks.blind import find_blur

from . import probes
from .blurs import KINDS, Shot, shot
from .report import Row, Settings, Table, WrongAnswerError, figure
from .scenes import Array, observe_at_size, photographs, shake_kernel
from .timing import race_once

_LEAST_GAIN = 3.0  # dB; a point, or a wrong path, gains less
_RIM = 20
_MEASURED_SIZE = 31


def run(settings: Settings) -> Iterator[Table]:
    scenes = list(photographs(settings.data).values())
    rows = [_gains(kind, scenes, settings.pick(4, 1)) for kind in KINDS]
    yield Table("Gain over the input with the estimated PSF, in dB", rows)


def speed(settings: Settings) -> Iterator[Table]:
    """Of a colour photograph of 12 megapixels, under a shake that is 60 pixels wide."""
    shape, psf = settings.pick((3000, 4000), (1000, 1200)), shake_kernel(61, 0)
    scene = next(iter(photographs(settings.data, colour=True).values()))
    truth, observed = observe_at_size(ndimage.zoom(scene, (3, 3, 1), order=1), shape, psf)
    observed = np.rint(255 * observed).astype(np.uint8)
    contenders = {
        "blind": partial(lq.estimate_psf, observed),
        "default": partial(lq.deconvolve, observed, psf),
    }
    times, part = race_once(contenders, "blind"), np.s_[:1000, :1000, 1]
    # Not the error ratio: the enlarged scene is soft, and that rightly widens the estimate.
    before = observed[part] / 255
    after = lq.deconvolve(before, times.answers["blind"])
    gain = 10 * math.log10(aligned_error(before, truth[part]) / aligned_error(after, truth[part]))
    if gain < _LEAST_GAIN:
        raise WrongAnswerError(f"the PSF from estimate_psf gains only {gain:.1f} dB")
    with probes.fresh_process() as process:
        peak = process.submit(probes.estimating_memory, observed).result()
    both = times.versus("blind", "default")
    rows = [
        figure("time, in default restorations", times.ratio("blind", "default"), f"{both} ms"),
        figure("memory beyond the picture, GB", peak / 1e9),
        figure("gain over the input, dB", gain),
    ]
    yield Table(f"estimate_psf on {shape[1]} x {shape[0]} colour pixels", rows)


def measured(settings: Settings) -> Iterator[Table]:
    """--data holds NAME_blurred.png, NAME_sharp.png and the convolution kernel NAME_psf.txt."""
    kernels = sorted(settings.data.glob("*_psf.txt")) if settings.data else []
    if not kernels:
        raise SystemExit(f"blind.measured found no cases: {measured.__doc__}")
    ratios: dict[int | None, list[float]] = {_MEASURED_SIZE: [], None: []}
    for path in kernels:
        name = path.name.removesuffix("psf.txt")
        pair = (Image.open(path.with_name(f"{name}{part}.png")) for part in ("sharp", "blurred"))
        truth, observed = (a / np.iinfo(a.dtype).max for a in map(np.asarray, pair))
        for size, found in ratios.items():
            estimate = lq.estimate_psf(observed, size)
            found.append(error_ratio(truth, observed, estimate, np.loadtxt(path)))
    rows = [
        {"size": size, "cases": len(found), "mean": float(np.mean(found)), "worst": max(found)}
        for size, found in ratios.items()
    ]
    yield Table("Error with the estimated PSF over that with the measured one", rows)


def _gains(kind: str, scenes: list[Array], count: int) -> Row:
    rng = np.random.default_rng(KINDS.index(kind))
    cases = [_scored(shot(kind, scenes, rng)) for _ in range(count)]
    points, blind, automatic, informed = np.transpose(cases)
    return {
        "picture": kind,
        "no blur found": f"{points.sum():.0f} of {count}",
        "mean": float(blind.mean()),
        "worst": float(blind.min()),
        "true PSF": float(informed.mean()),
        "--psf auto": float(automatic.mean()),
    }


def _scored(case: Shot) -> tuple[bool, float, float, float]:
    """Whether it is left alone; the gains as estimated, in the chosen light, and if informed."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no blur")
        blur = find_blur(case.observed, None, None, None, None)
    blind = automatic = lq.deconvolve(case.observed, blur.taps)
    if blur.linear:
        automatic = from_linear(lq.deconvolve(to_linear(case.observed, 1), blur.taps), 1)

    def gain(result: Array) -> float:
        before, after = (aligned_error(image, case.truth) for image in (case.observed, result))
        return 10 * math.log10(before / after)

    informed = lq.deconvolve(case.observed, case.psf)
    return blur.kind == "none", gain(blind), gain(automatic), gain(informed)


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
