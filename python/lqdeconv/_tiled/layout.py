"""Lays a tile out so that its borders are filled in as the whole frame's would be.

On the whole frame's periodic grid, the margin after the last edge leads to the first edge, and what
is put there depends on both and on its width. So a tile at an edge gets a strip from the opposite
edge, and the same margin between the two. Its two cut ends are joined by prediction.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _border
from .._checks import Array
from .._fourier import Shape, padded_shape
from .._frames import Frame
from .._psf_input import Blur
from .overlap import ALIGNMENT
from .sample import has_data

# Across a wider margin than this many overlaps, the edges have no effect on each other.
_WIDEST_MARGIN = 2
_RIDGE = np.array([1e-2])


class Span(NamedTuple):
    """A tile along one axis. Its block is `start:stop` of the frame, wrapping round."""

    start: int
    stop: int
    skipped: int  # at the block's start
    edge: int  # where the frame's first edge comes in the rest of the block, if that matters
    junction: int  # lines between the cut ends
    grid: int
    kept: slice  # of the laid-out tile


def span_of(
    axis: int, core: slice, size: int, whole_grid: int, overlap: int, least_margin: int
) -> Span:
    """For the tile that gives `core` of a frame's `size` lines, along one of z, y and x."""
    length = core.stop - core.start
    start, stop = core.start - overlap, core.stop + overlap
    if length == size or (start < 0 and stop > size):
        return Span(0, size, 0, 0, 0, whole_grid, core)
    skipped = -start % ALIGNMENT
    used, before = stop - start - skipped, overlap - skipped
    if whole_grid == size or (start >= 0 and stop <= size):
        grid = _grid_length(axis, used + least_margin)
        return Span(start, stop, skipped, 0, 0, grid, slice(before, before + length))
    edge = (0 if start < 0 else size) - start - skipped
    margin = whole_grid - size
    spare = max(margin - max(_WIDEST_MARGIN * overlap, least_margin), 0)
    margin -= spare - spare % ALIGNMENT
    grid = _grid_length(axis, used + margin + least_margin)
    first = before - edge + (0 if start < 0 else grid - margin)
    kept = slice(first, first + length)
    return Span(start, stop, skipped, edge, grid - margin - used, grid, kept)


def _grid_length(axis: int, least: int) -> int:
    return padded_shape((1, 1, 1), [least - 1 if a == axis else 0 for a in range(3)])[axis]


def grid_of(spans: Sequence[Span]) -> Shape:
    return spans[0].grid, spans[1].grid, spans[2].grid


def laid_out(block: Array, spans: Sequence[Span], blurs: Sequence[Blur]) -> Array:
    """The (channel, z, y, x) tile to restore."""
    tile = block[:, spans[0].skipped :, spans[1].skipped :, spans[2].skipped :]
    for axis, span in enumerate(spans, 1):
        if span.junction:
            last, first = np.split(tile, [span.edge], axis)
            between = [
                _junction(first[c], last[c], axis - 1, span.junction, blurs[c % len(blurs)].taps)
                for c in range(len(tile))
            ]
            tile = np.concatenate([first, np.stack(between), last], axis)
    return tile


def _junction(before: Array, after: Array, axis: int, length: int, psf: Array) -> Array:
    """Likely lines between two (z, y, x) pieces of a blurred scene."""
    order = min(psf.shape[axis], before.shape[axis], after.shape[axis])
    # The prediction goes from the end of what it is given, round to the start.
    ends = [after.take(range(order), axis), before.take(range(-order, 0), axis)]
    known = np.concatenate(ends, axis)[None]
    shape = [length + size if a == axis else size for a, size in enumerate(known.shape[1:])]
    volume = np.full(
        (1, *shape), np.nan, np.float32 if np.can_cast(known.dtype, np.float32) else np.float64
    )
    lines = np.moveaxis(volume, axis + 1, 0)
    if has_data(known).all():
        lines[: 2 * order] = np.moveaxis(Frame.of(known, None, 1).pixels, axis + 1, 0)
        _border.extrapolate(
            volume, (known.shape[1], known.shape[2], known.shape[3]), psf, _RIDGE, 1
        )
    return np.moveaxis(lines[2 * order :, 0], 0, axis)
