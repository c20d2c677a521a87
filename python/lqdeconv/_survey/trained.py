"""The trained survey: how much noise there is at each frequency, and how far to doubt the PSF."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._base.weights import weights_in
from .blur import Blur
from .places import BLOCK, LEAST_SIDE, TILE, Places, places_in
from .statistics import Survey

_LAYERS = ("first", "second", "whole", "joined", "context", "third", "rings", "cells", "levels")
# In contrasts. An error in a predicted margin acts as noise does, the more so the wider the blur.
_LEAST_NOISE, _MARGIN_NOISE = 0.002, 0.011
# Between these roundnesses of the PSF and these many pixels, that error leaves the spectra which
# the network sees. Under a lens it would hide the faint detail which shows a PSF to be too wide.
_ROUND, _AMPLE = (0.6, 0.9), (10_000, 25_000)
# A given level is mostly spread over the spectrum that was found; this share of it is white.
_WHITE_SHARE = 0.25
_CLEAN_RIDGE, _CLEAN_NOISE = 7e-4, 0.04
_FEWEST_CLEAN_BLOCKS = 16
# A plain scene has nothing at the frequencies that set the ridge, but its level is sure. Under a
# larger ridge, margins and holes would jump to the mean, and be smeared into the picture.
_MOST_RIDGE = 0.03
_SAFE_SHARE, _DOUBT_PER_SHARE = 0.27, 2.0  # of the blur's width in the frame's
# A threshold, over the noise that division by a slight blur could leave. The bound loosens below
# this P N of the last solve, which then heeds the data and undoes a bad stage.
_MOST_THRESHOLD, _HEEDLESS = 10, 30
# Under a slight blur, a small frame's texture cannot be told from noise. This share of the noise is
# then removed: from all to the least, between these energies of the PSF and these many pixels.
_LEAST_SHARE, _SLIGHT, _SMALL = 0.55, (0.2, 0.45), (8000, 3000)


class Advice(NamedTuple):
    noise: Array  # for each channel, in units of the spread
    ridges: Array
    roots: Array  # of m and of each solve's P N: see `Trust`
    gates: Array  # (stage, channel, the filters' scales and then the biases)
    errors: Array  # powers: what a linear solve leaves,
    fine_detail: Array  # and what it passes that a grid of half the size cannot hold


@functools.cache
def _network(path: str) -> core.Network:
    weights = weights_in(path)
    matrices = {layer: weights[layer] for layer in (*_LAYERS, "gates")}
    stages, _, cells = weights["bands"].shape
    return core.Network(
        matrices | {"bands": weights["bands"].reshape(-1, cells)},
        stages,
        float(weights.get("floor", 1)),
    )


class TrainedSurvey(Survey):
    """Of a plane, or of crops of one. `plans` transform a block and a tile."""

    _pairs = (128, 2048)
    _guards_slight_blurs = True

    def __init__(
        self,
        frame: Array,
        limits: tuple[float, float],
        blur: Blur,
        noise: float | None,
        trusted: Array | None,
        path: str,
        plans: Sequence[core.FftwPlan],
        threads: int,
        has_exact_border: bool,
        basis: Array | None = None,
    ) -> None:
        super().__init__(frame, limits, blur, 0.0)
        self._given = noise
        if basis is not None:
            self.basis = basis
        least = 0 if has_exact_border else _MARGIN_NOISE * max(1 - blur.energy, 0) ** 2
        pixels = frame[0].size
        seen = least * _seen_share(blur, pixels) if least else 0
        share = _sure_share(blur, pixels) if noise is None and self._guards_slight_blurs else 1
        if (short := LEAST_SIDE - min(frame.shape[2:])) > 0:
            more = [(0, 0), (0, 0), *((0, short * (n < LEAST_SIDE)) for n in frame.shape[2:])]
            frame = np.pad(frame, more, "symmetric")
            trusted = None if trusted is None else np.pad(trusted, more, "symmetric")
        unit, means = self.spread, self.means
        if not 1e-30 < unit < 1e30:  # it works in float32
            frame, means, unit = frame / unit, means / unit, 1.0
        floor = seen + _LEAST_NOISE, _WHITE_SHARE * (noise or 0) / self.spread
        features, self.contrast = spectra_of(
            frame, self.basis / unit, means, blur, trusted, plans, threads, floor
        )
        features = self._with_more(features)
        given = -1 if noise is None else noise / self.spread
        self.advice = Advice(*core.advise(_network(path), features, self.contrast, given, least))
        if share < 1:
            given = share * float(np.sqrt(np.mean(self.advice.noise**2)))
            lower = Advice(*core.advise(_network(path), features, self.contrast, given, least))
            self.advice = self.advice._replace(roots=lower.roots, gates=lower.gates)
        if self._guards_slight_blurs and 0 < blur.least_gain < 1:
            _bound_thresholds(self.advice, weights_in(path)["bands"].shape[1], blur.least_gain)
        if not has_exact_border:
            doubt = self.advice.roots[0]
            np.hypot(doubt, _margin_doubt(blur, frame.shape[2:]), out=doubt)
        self.noise = self.measured_noise = self.advice.noise
        self.ridges, self.mismatch = np.minimum(self.advice.ridges, _MOST_RIDGE), 0.0
        self.is_clean = bool(
            self.ridges[0] < _CLEAN_RIDGE and self.noise[0] < _CLEAN_NOISE * self.contrast[0]
        )

    def _with_more(self, features: Array) -> Array:
        """For a network that is told more than the spectra."""
        return features

    def of_first_channel(self) -> TrainedSurvey:
        """For that channel of the basis by itself, in units of the spread."""
        one, (noise, ridges, roots, gates, errors, detail) = copy.copy(self), self.advice
        roots, gates = (np.ascontiguousarray(each[:, :1]) for each in (roots, gates))
        one.advice = Advice(noise[:1], ridges[:1], roots, gates, errors[:1], detail[:1])
        one.basis, one.means, one.low, one.high, one.spread = np.ones((1, 1)), np.zeros(1), -2, 2, 1
        one.noise, one.ridges, one.contrast = noise[:1], self.ridges[:1], self.contrast[:1]
        return one


def spectra_of(
    frame: Array,
    matrix: Array,
    means: Array,
    blur: Blur,
    trusted: Array | None,
    plans: Sequence[core.FftwPlan],
    threads: int = 1,
    floor: tuple[float, float] = (0, 0),
) -> tuple[Array, Array]:
    """What the network sees of the channels `matrix (frame - means)`, and their contrasts."""
    places = places_in(frame, means, 1 / float(np.linalg.norm(matrix[0])))
    blocks = places.blocks if trusted is None else _clean_blocks(places, trusted)
    cells = _blur_cells(blur, places.window)
    return core.measure_spectra(
        *(frame, matrix, means, blocks, places.tiles, places.window, plans[0], plans[1], cells),
        *(places.scarcity, threads, floor),
    )


def _seen_share(blur: Blur, pixels: int) -> float:
    return float(max(np.interp(blur.roundness, _ROUND, (1, 0)), np.interp(pixels, _AMPLE, (1, 0))))


def _sure_share(blur: Blur, pixels: int) -> float:
    """Of the noise that was found. With no blur at all, the caller has asked to remove noise."""
    if blur.taps.size == 1:
        return 1
    slight, small = np.interp(blur.energy, _SLIGHT, (0, 1)), np.interp(pixels, _SMALL[::-1], (1, 0))
    return float(1 - (1 - _LEAST_SHARE) * slight * small)


def _bound_thresholds(advice: Advice, filters: int, least_gain: float) -> None:
    penalties = np.square(advice.roots[-1]).reshape(len(advice.noise), -1)
    most = _MOST_THRESHOLD * (1 + _HEEDLESS / np.median(penalties, axis=1))
    scales = advice.gates[..., :filters]
    np.maximum(scales, (least_gain / (most * advice.noise))[:, None], out=scales)


def _margin_doubt(blur: Blur, sides: Sequence[int]) -> float:
    """The root of the least m. If the blur nearly fills the frame, all rests on the margin."""
    share = max(width / side for width, side in zip(blur.widths, sides, strict=True))
    return _DOUBT_PER_SHARE * max(share - _SAFE_SHARE, 0)


def _clean_blocks(places: Places, trusted: Array) -> Array:
    """Filled holes have no noise to show."""
    z, y, x = places.blocks.T
    windows = np.lib.stride_tricks.sliding_window_view(trusted, (BLOCK + 2,) * 2, (2, 3))
    shares = windows[:, z, y, x].mean(axis=(0, 2, 3))
    least = min(0.99, np.quantile(shares, 0.6), np.sort(shares)[-_FEWEST_CLEAN_BLOCKS])
    clean: Array = places.blocks[shares >= least]
    return clean


@functools.lru_cache(maxsize=16)
def _blur_cells(blur: Blur, window: tuple[int, int]) -> core.BlurCells:
    """From |K|^2 as it looks through a tile's window, which fills its dips a little."""
    taps = blur.taps[0]
    sizes = [2 * side for side in taps.shape]
    correlation = np.fft.irfft2(np.abs(np.fft.rfft2(taps, sizes)) ** 2, sizes)
    (rows, down), (columns, across) = map(_faded_lags, taps.shape, window)
    places, faded = np.add.outer(TILE * rows, columns), correlation * np.outer(down, across)
    gain = np.fft.rfft2(np.bincount(places.ravel(), faded.ravel(), TILE**2).reshape(TILE, -1)).real
    logs = np.log([blur.energy, blur.radius**2 + 0.2])
    # NumPy 1 returns a 2-D transform in column order.
    return core.BlurCells((np.maximum(gain, 0) + 1e-6).astype(np.float32, "C"), *logs)


@functools.lru_cache(maxsize=16)
def _faded_lags(taps: int, length: int) -> tuple[Array, Array]:
    """Each lag's place in a tile, and the autocorrelation of the window there."""
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    lags = (np.arange(2 * taps) + taps) % (2 * taps) - taps
    fade = np.interp(
        lags, np.arange(1 - length, length), np.correlate(window, window, "full"), 0, 0
    )
    return lags % TILE, fade / (window @ window)
