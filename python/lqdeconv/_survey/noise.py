"""The noise level of an image, from the flattest of a sample of small blocks.

White noise is spread evenly and independently over a block's DCT coefficients. So blocks can be
chosen by how little they have at low frequencies, and measured at high ones, without bias.
Resampling empties the highest frequencies, so the middling ones count too where they hold noise.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from .._base.checks import Array

_SIDE = 8
_SIGNAL_BLOCK = 32
_BLOCKS = 512
# Of the power at middling frequencies in the flattest blocks. Each is a pair of ratios, from
# where it starts to count as noise to where it counts in full.
_OVER_FINE = (1.5, 2.2)  # white noise has 1
_EVEN = (1 / 1.7, 1 / 1.35)  # over that of the next flattest; detail differs from place to place
# Over that at low frequencies. A texture falls more steeply, and a blurred one far more.
_LEVEL, _LEVEL_IF_BLURRED = (1 / 3.4, 1 / 2.7), (1 / 14, 1 / 9)
_GOLDEN = (math.sqrt(5) - 1) / 2


@functools.lru_cache(maxsize=16)
def scattered(count: int, sizes: tuple[int, ...]) -> tuple[Array, ...]:
    """Up to `count` indices into an array of these sizes, spread evenly but with no period."""
    total = math.prod(sizes)
    places = np.arange(min(count, total))
    if total > count:
        places = ((places + places**2 * _GOLDEN % 1) * (total / count)).astype(np.intp)
    return np.unravel_index(np.minimum(places, total - 1), sizes)


def rounding_in(frame: Array) -> float:
    """As a noise level. On a ramp or a pattern it is unlike noise, but the values show it."""
    steps = np.diff(np.unique(frame[0][scattered(400, frame.shape[1:])].astype(float)))
    return float(steps.min(initial=np.inf)) / 12**0.5


def sample_scale(frame: Array) -> int:
    """A large frame can afford a larger sample, which its tiles need in order to agree with it."""
    return 8 if frame[0].size > 1 << (22 if frame.shape[1] == 1 else 21) else 1


def sample_blocks(frame: Array) -> Array:
    """(channel, block, y, x), from a (channel, z, y, x) frame."""
    # Blocks lie across the two longest axes of a thin volume.
    if frame.shape[1] > min(frame.shape[2:]) < _SIDE:
        frame = frame.transpose(0, *(1 + np.argsort(frame.shape[1:])))
    channels, depth, height, width = frame.shape
    rows = min(height, _SIGNAL_BLOCK if width == 1 else _SIDE)
    columns = min(width, _SIGNAL_BLOCK if height == 1 else _SIDE)
    down, across = height // rows, width // columns
    tiles = frame[:, :, : down * rows, : across * columns]
    tiles = tiles.reshape(channels, depth, down, rows, across, columns).swapaxes(3, 4)
    z, y, x = scattered(_BLOCKS * sample_scale(frame), (depth, down, across))
    blocks: Array = tiles[:, z, y, x]
    return blocks


@functools.cache
def dct_matrix(size: int) -> Array:
    frequency, place = np.ogrid[:size, :size]
    matrix: Array = np.cos(np.pi * frequency * (place + 0.5) / size) * math.sqrt(2 / size)
    matrix[0] /= math.sqrt(2)
    return matrix


@functools.cache
def _radii(rows: int, columns: int) -> Array:
    """Each coefficient's frequency, as a share of the highest."""
    radii = np.hypot(*np.ix_(np.arange(rows) / rows, np.arange(columns) / columns)).ravel()
    return radii / max(float(radii.max()), 1e-9)


def _median_of_mean_square(count: int) -> float:
    """For `count` unit Gaussians, after Wilson and Hilferty."""
    return (1 - 2 / (9 * count)) ** 3


def noise_in(blocks: Array, shares: Array | None = None, is_blurred: bool = False) -> float:
    """The standard deviation. `shares` says how much of each block was measured, not filled in."""
    count, rows, columns = blocks.shape
    radii = _radii(rows, columns)
    fine = radii > 0.62
    if not fine.any():
        return 0.0
    power = (dct_matrix(rows) @ blocks @ dct_matrix(columns).T).reshape(count, -1) ** 2
    coarse_power = np.einsum("bf,f->b", power, (radii > 0) & ~fine, dtype=float)
    fine_power = np.einsum("bf,f->b", power, fine / fine.sum())
    # Clipped and padded areas have no noise to show.
    usable = _is_live(blocks.reshape(count, -1))
    if shares is not None:
        usable &= shares >= max(0.8 * np.quantile(shares, 0.75), 1e-3)
        fine_power /= np.maximum(shares, 1e-3)
    if not usable.any():
        return 0.0
    order = np.argsort(coarse_power[usable])
    white = _typical(fine_power[usable][order[: max(len(order) * 2 // 5, 12)]], int(fine.sum()))
    if min(rows, columns) < _SIDE or len(order) < 48:
        return math.sqrt(white)
    return math.sqrt(_with_resampled(white, power[usable], radii, is_blurred))


def _typical(powers: Array, count: int) -> float:
    """Of blocks' means over `count` coefficients."""
    middle = np.sort(powers)[len(powers) // 4 : len(powers) - len(powers) // 4]
    return float(middle.mean() / _median_of_mean_square(count))


def _with_resampled(white: float, power: Array, radii: Array, is_blurred: bool) -> float:
    is_low, is_middling = (radii > 0) & (radii < 0.3), (radii >= 0.3) & (radii < 0.55)
    low, middling = (power @ (band / band.sum()) for band in (is_low, is_middling))
    order, quarter = np.argsort(low), len(power) // 4
    flattest, then = (
        _typical(middling[order[start : start + quarter]], int(is_middling.sum()))
        for start in (0, quarter)
    )
    if flattest <= _OVER_FINE[0] * white or not white:
        return white
    ratios = (
        flattest / white,
        flattest / (then or flattest),
        flattest / (low[order[quarter]] or flattest),
    )
    limits = (_OVER_FINE, _EVEN, _LEVEL_IF_BLURRED if is_blurred else _LEVEL)
    share = min(float(np.interp(r, pair, (0, 1))) for r, pair in zip(ratios, limits, strict=True))
    return white + share * (flattest - white)


def _is_live(values: Array) -> Array:
    low, high = values.min(), values.max()
    pinned = ((values == low) | (values == high)).sum(axis=1)
    varied = (values != values[:, :1]).any(axis=1)
    free: Array = varied & (pinned <= values.shape[1] // 16)
    return free if free.sum() > len(free) // 8 else varied
