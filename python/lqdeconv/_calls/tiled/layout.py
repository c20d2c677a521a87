"""Lays a tile out so that its borders are filled in as the whole frame's would be.

On the whole frame's periodic grid, the margin after the last edge leads to the first edge, and what
is put there depends on both and on its width. So a tile at an edge gets a strip from the opposite
edge, and the same margin between the two. Its two cut ends are joined by prediction.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._fourier import Shape, padded_shape
from ..._steps import border
from ..._steps.frame import Frame
from ..._survey.blur import Blur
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
    used: int | None = None  # of the block after what is skipped, if not all


def span_of(
    axis: int,
    core: slice,
    size: int,
    whole_grid: int,
    overlap: int,
    least_margin: int,
    lattice: int,
) -> Span:
    """For the tile that gives `core` of a frame's `size` lines, along one of z, y and x."""
    length = core.stop - core.start
    start, stop = core.start - overlap, core.stop + overlap
    if length == size or (start < 0 and stop > size):
        return Span(0, size, 0, 0, 0, whole_grid, core)
    skipped = -start % lattice
    used, before = stop - start - skipped, overlap - skipped
    if whole_grid == size or (start >= 0 and stop <= size):
        grid = _grid_length(axis, used + least_margin)
        return Span(start, stop, skipped, 0, 0, grid, slice(before, before + length))
    edge = (0 if start < 0 else size) - start - skipped
    margin = whole_grid - size
    spare = max(margin - max(_WIDEST_MARGIN * overlap, least_margin), 0)
    margin -= spare
    grid = _grid_length(axis, used + margin + least_margin + lattice - 1)
    if start >= 0:  # the core comes last on the grid, and must still be aligned
        margin += (grid - margin - size) % lattice
    first = before - edge + (0 if start < 0 else grid - margin)
    kept = slice(first, first + length)
    return Span(start, stop, skipped, edge, grid - margin - used, grid, kept)


def plain_span(core: slice, size: int, grid: int, overlap: int) -> Span:
    """For a tile that ends where the frame does, since it is restored in patches of its own."""
    if core.stop - core.start == size:
        return Span(0, size, 0, 0, 0, grid, core)
    start, stop = core.start - overlap, core.stop + overlap
    first = max(start, 0)
    kept = slice(core.start - first, core.stop - first)
    return Span(start, stop, first - start, 0, 0, grid, kept, min(stop, size) - first)


def _grid_length(axis: int, least: int) -> int:
    return padded_shape((1, 1, 1), [least - 1 if a == axis else 0 for a in range(3)])[axis]


def grid_of(spans: Sequence[Span]) -> Shape:
    return spans[0].grid, spans[1].grid, spans[2].grid


def laid_out(block: Array, spans: Sequence[Span], blurs: Sequence[Blur]) -> Array:
    """The (channel, z, y, x) tile to restore."""
    tile = block[:, *(slice(span.skipped, None) for span in spans)]
    tile = tile[:, *(slice(span.used) for span in spans)]
    for axis, span in enumerate(spans, 1):
        if span.junction:
            last, first = np.split(tile, [span.edge], axis)
            between = [
                _junction(first[c], last[c], axis - 1, span.junction, blurs[c % len(blurs)].taps)
                for c in range(len(tile))
            ]
            # Beyond the tile's range, it would hide the level at which lights are clipped.
            low, high = np.fmin.reduce(block, None), np.fmax.reduce(block, None)
            tile = np.concatenate([first, np.stack(between).clip(low, high), last], axis)
    return tile


def _junction(before: Array, after: Array, axis: int, length: int, psf: Array) -> Array:
    """Likely lines between two (z, y, x) pieces of a blurred scene."""
    order = min(psf.shape[axis], before.shape[axis], after.shape[axis])
    # The prediction goes from the end of what it is given, round to the start.
    ends = [after.take(range(order), axis), before.take(range(-order, 0), axis)]
    known = np.concatenate(ends, axis)[None]
    frame = (known.shape[1], known.shape[2], known.shape[3])
    # The other axes get margins too, or their ends would be taken to meet.
    grid = list(
        padded_shape(frame, [n * (size > 1) for n, size in zip(psf.shape, frame, strict=True)])
    )
    grid[axis] = 2 * order + length
    dtype = np.float32 if np.can_cast(known.dtype, np.float32) else np.float64
    volume, inside = np.zeros((1, *grid), dtype), list(map(slice, frame))
    if has_data(known).all():
        volume[0][tuple(inside)] = Frame.of(known, None, 1).pixels[0]
        border.extrapolate(volume, frame, psf, _RIDGE, 1)
    else:
        volume[...] = np.nan
    inside[axis] = slice(2 * order, None)
    junction: Array = volume[0][tuple(inside)]
    # A bar goes on as it is, so that it is still recognised.
    level = known[0].take([0], axis)
    np.copyto(junction, level, where=(known[0] == level).all(axis, keepdims=True) & (order > 2))
    return junction
