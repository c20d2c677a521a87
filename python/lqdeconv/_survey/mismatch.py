"""How far a photograph departs from "this PSF, and white noise".

An inexact PSF, compression and demosaicing leave little at the highest frequencies, where noise
is measured, but they fill in the dips that the blur's zeros should leave in the spectrum. Within
a small cell of frequencies the power is about a |K|^2 + b, and b shows them.
"""

from __future__ import annotations

import functools

import numpy as np

from .._base.checks import Array
from .blur import Blur

TILE = 192
_LEAST_TILE = 96
_CELL = 16
# In cycles per pixel. Below this band the dips are too narrow to see.
_BAND = (0.12, 0.42)
# Standard errors above the noise: b starts to count at the first, and counts in full at the second.
_CONFIDENCE = (1.5, 3.5)


def sample_tiles(frame: Array, blur: Blur) -> Array | None:
    """(channel, tile, y, x) from a (channel, z, y, x) frame, if its blur has dips to be seen."""
    side = min(TILE, *frame.shape[2:]) // (2 * _CELL) * 2 * _CELL
    if blur.ndim != 2 or blur.energy > 0.3 or side < max(_LEAST_TILE, 2 * max(blur.taps.shape)):
        return None
    # On a line across the frame, in step along z; they overlap if the frame is small.
    _, depth, height, width = frame.shape
    snug = depth == 1 and max(height, width) < 1.15 * side
    spread = min(max(height, width) / side / 4, 1) * 0.2
    shares = [(0.5, 0.5)] if snug else [(spread, 1 - spread), (0.5, 0.5), (1 - spread, spread)]
    corners = [
        (int(a * (depth - 1)), int(a * (height - side)), int(b * (width - side))) for a, b in shares
    ]
    return np.stack([frame[:, z, y : y + side, x : x + side] for z, y, x in corners], axis=1)


@functools.lru_cache(maxsize=4)
def _cells(side: int) -> tuple[Array, Array]:
    """(cell, frequency) places in a half spectrum, and the differences' |F|^2 at each."""
    rows, columns = np.indices((side, side // 2))
    rows, columns = (
        index.reshape(-1, _CELL, side // 2 // _CELL, _CELL).swapaxes(1, 2).reshape(-1, _CELL**2)
        for index in (rows, columns)
    )
    fy, fx = np.fft.fftfreq(side)[rows], columns / side
    radius = np.hypot(fy, fx).mean(axis=1)
    roughness = 4 * np.sin(np.pi * fy) ** 2 + 4 * np.sin(np.pi * fx) ** 2
    used = (radius > _BAND[0]) & (radius < _BAND[1]) & roughness.all(axis=1)
    return (rows * (side // 2 + 1) + columns)[used], roughness[used].astype(np.float32)


def _windowed_gain(taps: Array, window: Array) -> Array:
    """|K|^2 as it looks through the window, which fills the dips a little itself."""
    side = len(window)
    size = 2 * max(taps.shape)
    lags = np.fft.fftfreq(size, 1 / size).round().astype(int)
    fade = np.correlate(window, window, "full")[side - 1 + np.clip(lags, 1 - side, side - 1)]
    correlation = np.zeros((side, side), np.float32)
    own = np.fft.irfft2(np.abs(np.fft.rfft2(taps, (size, size))) ** 2)
    correlation[np.ix_(lags, lags)] = own * np.outer(fade, fade)
    return np.maximum(np.fft.rfft2(correlation).real, 1e-7)


def excess_power(tiles: Array, blur: Blur, noise: Array) -> Array:
    """Per channel, the variance beyond `noise`'s that is sure to be there, where |F|^2 is 1."""
    side = tiles.shape[-1]
    window = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side) / (side / 2) ** 0.5
    places, roughness = _cells(side)
    model = _windowed_gain(blur.taps[0], window).ravel()[places] / roughness
    # In units of the noise.
    scaled = (tiles - tiles.mean((2, 3), keepdims=True)) / noise[:, None, None, None]
    spectra = np.fft.rfft2(
        scaled.astype(np.float32) * np.outer(window, window) * side, norm="ortho"
    )
    power = (np.abs(spectra.reshape(*tiles.shape[:2], -1)[..., places]) ** 2).mean(axis=1)
    signal, floor = power.mean(-1, keepdims=True) / model.mean(-1, keepdims=True), 1.0
    for _ in range(3):  # weighted least squares; a periodogram's error is as large as its mean
        weights = 1 / (signal * model + floor) ** 2
        leaning = weights * model
        total, first, second, level, slope = (
            terms.sum(-1, keepdims=True, dtype=float)
            for terms in (weights, leaning, leaning * model, weights * power, leaning * power)
        )
        spread = np.maximum(total * second - first**2, 1e-6 * total * second + 1e-200)
        intercept = (second * level - first * slope) / spread
        signal = np.maximum((total * slope - first * level) / spread, 0).astype(np.float32)
        floor = np.maximum(intercept, 1).astype(np.float32)
    # Errors that come from the scene fall with frequency as the scene does.
    cell_roughness = roughness.mean(-1, keepdims=True)
    certainty = (spread / (2 * second + 1e-200) / cell_roughness**2 * tiles.shape[1] ** 0.5)[..., 0]
    excess = np.average(((intercept - 1) * cell_roughness)[..., 0], 1, certainty)
    sure = excess * np.interp(excess * np.sqrt(certainty.sum(axis=1)), _CONFIDENCE, (0, 1))
    variance: Array = sure * noise**2
    return variance
