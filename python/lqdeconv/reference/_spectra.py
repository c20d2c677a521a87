"""What the trained survey measures of a frame and its PSF, on a coarse grid of frequencies."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK, TILE = 16, 128
# In cycles per pixel. A wide blur does all its work near zero, so they crowd there.
KNOTS = np.array([0, 0.025, 0.055, 0.095, 0.15, 0.22, 0.3, 0.39, 0.5])
ROW_KNOTS = np.concatenate([KNOTS, -KNOTS[-2:0:-1]])


def roughness(along_y: Array, along_x: Array) -> Array:
    """|F|^2 of the forward differences, which is also the Laplacian's gain."""
    total: Array = 4 * np.add.outer(np.sin(np.pi * along_y) ** 2, np.sin(np.pi * along_x) ** 2)
    return total


def _hats(at: Array, knots: Array, period: float | None) -> Array:
    return np.array([np.interp(at, knots, unit, period=period) for unit in np.eye(len(knots))])


@functools.cache
def hats(height: int, width: int) -> tuple[Array, Array]:
    """Each knot's weight at each frequency of a half spectrum, along y and along x."""
    return _hats(np.fft.fftfreq(height), ROW_KNOTS, 1), _hats(np.fft.rfftfreq(width), KNOTS, None)


def spread(cells: Array, height: int = TILE, width: int = TILE) -> Array:
    """Bilinearly, from the knots to a half spectrum."""
    down, across = hats(height, width)
    spectrum: Array = down.T @ cells @ across
    return spectrum


def pooled(spectrum: Array) -> Array:
    """A tile's half spectrum, averaged about each knot."""
    down, across = hats(TILE, TILE)
    cells: Array = down @ spectrum @ across.T / np.outer(down.sum(1), across.sum(1))
    return cells


def _window(length: int) -> Array:
    window: Array = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return window / float(np.linalg.norm(window))


def _periodograms(pieces: Array, side: int, leak: float) -> Array:
    """Taken of the Laplacian, which is nearly white and so leaks little, and then divided by it."""
    curved = np.diff(pieces[:, :, 1:-1], 2, 1) + np.diff(pieces[:, 1:-1], 2, 2)
    window = np.outer(*map(_window, curved.shape[1:])).astype(curved.dtype)
    power: Array = np.abs(np.fft.rfft2(curved * window, (side, side), norm="ortho") * side) ** 2
    return power / (roughness(np.fft.fftfreq(side), np.fft.rfftfreq(side)) + leak) ** 2


class BlurCells(NamedTuple):
    dips: Array  # a weight that is high in the dips of |K|^2
    ripple: Array  # log |K|^2, less its trend
    cells: Array  # (row, column, feature); the first three are logarithms of typical |K|^2
    whole: Array


def blur_cells(psf: Array, window: tuple[int, int]) -> BlurCells:
    """Of |K|^2 as it looks through a tile's window."""
    sizes = [2 * side for side in psf.shape]
    correlation = np.fft.irfft2(np.abs(np.fft.rfft2(psf, sizes)) ** 2, sizes)
    lags = [np.fft.fftfreq(size, 1 / size).round().astype(int) for size in sizes]
    fades = [
        np.interp(lag, np.arange(1 - n, n), np.correlate(_window(n), _window(n), "full"), 0, 0)
        for lag, n in zip(lags, window, strict=True)
    ]
    folded = np.zeros((TILE, TILE))
    np.add.at(folded, np.ix_(lags[0] % TILE, lags[1] % TILE), correlation * np.outer(*fades))
    gain = np.maximum(np.fft.rfft2(folded).real, 0) + 1e-6
    mean, typical = pooled(gain), pooled(np.log(gain))
    dips = 1 / (gain + 0.05 * spread(mean)) ** 2
    ripple = np.log(gain) - spread(typical)
    cells = [
        np.log(mean),
        typical,
        np.log(pooled(gain * dips) / pooled(dips)),
        np.sqrt(pooled(ripple**2) + 0.05),
        np.log(roughness(ROW_KNOTS, KNOTS) + 0.003),
    ]
    weights = np.abs(psf) / np.abs(psf).sum()
    variance = sum(np.sum(weights * (i - np.sum(weights * i)) ** 2) for i in np.indices(psf.shape))
    whole = np.log([np.sum(psf**2), variance + 0.2])
    return BlurCells(dips, ripple, np.stack(cells, -1), whole)


def contrast_of(blocks: Array) -> float:
    """The RMS deviation within blocks."""
    return float(np.sqrt(blocks[:, 1:-1, 1:-1].var(axis=(1, 2)).mean()))


def _block_levels(blocks: Array, floor: float) -> tuple[Array, float, float]:
    """Log spectra of flat, middling and busy blocks; the share with nothing; their unevenness."""
    power = _periodograms(blocks, BLOCK, 0.15)
    coarse = roughness(np.fft.fftfreq(BLOCK), np.fft.rfftfreq(BLOCK)) < 2.01
    activity = power[:, coarse].mean(axis=1)
    order = np.argsort(activity, kind="stable")
    dead = min(int(np.count_nonzero(activity < 1e-8)), len(order) - 1)
    order = order[dead:]
    cuts = [0, len(order) // 5, 3 * len(order) // 5, len(order)]
    groups = [power[order[cuts[i] : max(cuts[i + 1], cuts[i] + 1)]].mean(axis=0) for i in range(3)]
    unevenness = np.log(activity.mean() + 1e-8) - 2 * np.log(np.sqrt(activity).mean() + 1e-4)
    levels = np.log(np.maximum(np.array(groups) + 1e-6, floor))
    return levels, dead / len(blocks), float(unevenness)


def _twists(blocks: Array, floor: float) -> tuple[float, float]:
    """Two log levels of the diagonal differences, which heed the smallest more and more.

    A sharp pattern can have the spectrum of noise, but unlike noise it is flat between its edges.
    """
    a = blocks[:, 1:-1, 1:-1]
    twists = (a[:, ::2, ::2] - a[:, ::2, 1::2] - a[:, 1::2, ::2] + a[:, 1::2, 1::2]) / 2
    roots = (twists**2 + max(floor, 1e-6)) ** -0.25
    return -2 * float(np.log(roots).mean()), -2 * float(np.log(roots.mean()))


def features(
    blocks: Array, tiles: Array, blur: BlurCells, scarcity: float, weakness: float, least: float = 0
) -> Array:
    """(row, column, feature) of one channel. The last feature is the log of the white noise.

    The blocks and tiles have a rim of one pixel, and are in units of the channel's contrast.
    `scarcity` is the standard error of the tiles' spectrum, and `weakness` the log of the first
    channel's contrast over this one's, or -1 for the first channel itself. No power is taken
    to be below that of white noise at the level `least`.
    """
    levels, dead, unevenness = _block_levels(blocks, least**2)
    along_y, along_x = np.fft.fftfreq(BLOCK), np.fft.rfftfreq(BLOCK)
    white = levels[1][roughness(along_y, along_x) > 3.5].mean() / 2
    levels = _hats(ROW_KNOTS, along_y, 1).T @ levels @ _hats(KNOTS, along_x, None)

    power = np.maximum(_periodograms(tiles, TILE, 0.0035).mean(axis=0) + 1e-6, least**2)
    mean, typical = np.log(pooled(power)), pooled(np.log(power))
    ripple = np.log(power) - spread(typical)
    gain, _, _, depth, rough = np.moveaxis(blur.cells, -1, 0)
    columns = [
        mean,
        typical,
        np.log(pooled(power * blur.dips) / pooled(blur.dips)),
        pooled(ripple * blur.ripple) / depth**2,  # 1 if the picture shows the PSF's dips in full
        np.sqrt(pooled(ripple**2)),
        np.clip(mean + rough - gain, -7, 6),  # the power of the sharp scene's gradients
        *levels,
        *np.moveaxis(blur.cells, -1, 0),
        *blur.whole,
        *(dead, unevenness, scarcity, max(weakness, 0), weakness >= 0),
        *(level - white for level in _twists(blocks, least**2)),
        white,
    ]
    return np.stack(np.broadcast_arrays(*columns), -1)
