"""The noise level of an image, from the flattest of a sample of small blocks.

White noise is spread evenly and independently over a block's DCT coefficients. So blocks can be
chosen by how little they have at low frequencies, and measured at high ones, without bias.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from .._base.checks import Array

_SIDE = 8
_SIGNAL_BLOCK = 32
_BLOCKS = 512
_GOLDEN = (math.sqrt(5) - 1) / 2


@functools.lru_cache(maxsize=16)
def scattered(count: int, sizes: tuple[int, ...]) -> tuple[Array, ...]:
    """Up to `count` indices into an array of these sizes, spread evenly but with no period."""
    total = math.prod(sizes)
    places = np.arange(min(count, total))
    if total > count:
        places = ((places + places**2 * _GOLDEN % 1) * (total / count)).astype(np.intp)
    return np.unravel_index(np.minimum(places, total - 1), sizes)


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


def noise_in(blocks: Array, shares: Array | None = None) -> float:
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
    flattest = np.sort(fine_power[usable][order[: max(len(order) * 2 // 5, 12)]])
    middle = flattest[len(flattest) // 4 : len(flattest) - len(flattest) // 4]
    return math.sqrt(middle.mean() / _median_of_mean_square(int(fine.sum())))


def _is_live(values: Array) -> Array:
    low, high = values.min(), values.max()
    pinned = ((values == low) | (values == high)).sum(axis=1)
    varied = (values != values[:, :1]).any(axis=1)
    free: Array = varied & (pinned <= values.shape[1] // 16)
    return free if free.sum() > len(free) // 8 else varied
