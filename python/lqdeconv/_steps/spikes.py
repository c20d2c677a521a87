"""Finds pixels that stand out of their neighbours, before anything else is known of a frame."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._survey.noise import scattered
from .interpolation import fill_smoothly

# With more spikes than this they come in clusters, and are commoner than lines one pixel wide.
CROWDED = 0.01
# In typical steps between neighbours. Not round, so that integer pixels never tie with it.
_LEAST_HEIGHT = 5.137
_SAMPLES = 4096


def find_spikes(frame: Array) -> Array:
    """Likely impulses in a finite (channel, z, y, x) frame; sharp stars are among them."""
    values = frame.astype(np.result_type(frame.dtype.type, np.float32), copy=False)
    if max(values.shape[1:]) < 3:
        return np.zeros(values.shape, bool)
    least = _LEAST_HEIGHT * _typical_step(values)
    spikes: Array = prominence(values) > least
    if spikes.mean() <= CROWDED:
        return spikes
    spikes |= prominence(values, crowded=True) > least
    spikes |= _salt_and_pepper(values, spikes)
    if not spikes.all(axis=(1, 2, 3)).any():
        spikes |= prominence(fill_smoothly(values, ~spikes), crowded=True) > least
    # Where nearly everything stands out, that is what the picture is like.
    spikes[spikes.mean(axis=(1, 2, 3)) > 0.8] = False
    return spikes


def prominence(values: Array, *, crowded: bool = False, slack: float = 1.0) -> Array:
    """How far each value is beyond all its neighbours but one, or but two if `crowded`.

    `slack` times the neighbours' interquartile range is taken off, to spare edges and texture.
    """
    (centre, *around), order = _neighbourhoods(values)
    result = np.empty(centre.shape, values.dtype)
    for channel, out in enumerate(result):
        core.prominence(centre[channel], [view[channel] for view in around], crowded, slack, out)
    return result.transpose(np.argsort(order))


def count_neighbours(marked: Array) -> Array:
    """How many of each pixel's eight neighbours are True."""
    (centre, *around), order = _neighbourhoods(marked.view(np.uint8))
    counts = np.zeros(centre.shape, np.uint8)
    for view in around:
        counts += view
    return counts.transpose(np.argsort(order))


def _neighbourhoods(values: Array) -> tuple[list[Array], list[int]]:
    """The array and its eight shifted views, and the order that their axes are in.

    Neighbours are those within a plane, or the four on each side in a signal.
    """
    order = [0, *sorted((1, 2, 3), key=lambda axis: min(values.shape[axis], 3))]
    values = values.transpose(order)
    height, width = values.shape[2:]
    down, across = (1, 1) if height >= 3 else (0, 4)
    padded = np.ascontiguousarray(
        np.pad(values, [(0, 0), (0, 0), (down, down), (across, across)], "reflect")
    )
    views = [
        padded[:, :, y : y + height, x : x + width]
        for y, x in np.ndindex(2 * down + 1, 2 * across + 1)
    ]
    return [views.pop(4), *views], order


def _typical_step(values: Array) -> Array:
    """For each channel, about the noise level, or the least step of quantised pixels."""
    lines = np.moveaxis(values, 1 + int(np.argmax(values.shape[1:])), 3)
    z, y, x = scattered(_SAMPLES, (*lines.shape[1:3], lines.shape[3] - 1))
    sample = lines[:, z, y, x].astype(np.float64)
    steps = np.abs(lines[:, z, y, x + 1] - sample)
    # Flat areas hide the noise of the rest, unless the picture has no noise at all.
    flat = np.mean(steps == 0, axis=1)
    shares = np.where(flat < 0.7, flat + 0.4 * (1 - flat), 0.5)
    typical = [np.quantile(row, share) for row, share in zip(steps, shares, strict=True)]
    low, high = np.quantile(sample, (0.02, 0.98), axis=1)
    least: Array = np.maximum(typical, 2e-3 * (high - low))
    return least[:, None, None, None]


def _salt_and_pepper(values: Array, spikes: Array) -> Array:
    """If spikes pile up at an extreme value, its other pixels too, except in clipped areas."""
    found = np.zeros(values.shape, bool)
    for extreme in (np.min, np.max):
        pinned = values == extreme(values, axis=(1, 2, 3), keepdims=True)
        if np.mean(pinned & spikes) > CROWDED / 2:
            found |= pinned & (count_neighbours(pinned) < 7)
    return found
