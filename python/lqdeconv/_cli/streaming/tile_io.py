"""Move one frame's tiles between a file's axes and the library's (channel, z, y, x)."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._calls.tiled.sample import Window
from ..._calls.tiled.tiler import with_holes
from ..._files import Array, nodata
from ..._files.regions.base import Source
from ..._files.regions.raw import Region, region_shape
from ..pictures.frames import Layout


@dataclass(frozen=True)
class FrameInFile:
    source: Source
    layout: Layout
    index: tuple[int | slice, ...]  # From `Layout.frames`.
    mask: Array | None  # With the shape of the file's pixels.

    def region(self, window: Window) -> Region:
        """The part of the file that a (z, y, x) window of the frame is."""
        sides = dict(zip(self.layout.spatial[::-1], window[::-1], strict=False))
        return tuple(
            slice(place, place + 1) if isinstance(place, int) else sides[axis]
            for axis, place in enumerate(self.index)
            if isinstance(place, int) or axis in sides
        )

    def read(self, window: Window) -> Array:
        """With NaN for what the mask rejects, and where the file has no data."""
        region = self.region(window)
        held = len(self.source.block)  # A short last axis of a signal may be read as channels.
        whole = tuple(slice(0, length) for length in self.layout.shape[len(region) : held])
        pixels = nodata.with_nan(self.source.read(region + whole).pixels, self.source.header.nodata)
        pixels = with_holes(pixels, None if self.mask is None else self.mask[region])
        return np.moveaxis(pixels.reshape(*region_shape(window), -1), -1, 0)

    def as_in_file(self, values: Array, window: Window) -> Array:
        lengths = region_shape(self.region(window))
        return np.moveaxis(values, 0, -1).reshape(lengths + self.layout.shape[len(lengths) :])

    def read_wrapping(self, window: Window) -> Array:
        """A window that may pass the frame's edges, and comes in again at the opposite ones."""
        sizes = (1, 1, *(self.layout.shape[axis] for axis in self.layout.spatial))[-3:]
        block = None
        for pieces in itertools.product(*map(_wrapped, window, sizes)):
            inside, (z, y, x) = zip(*pieces, strict=True)
            values = self.read(inside)
            if values.shape[1:] == region_shape(window):
                return values
            if block is None:
                block = np.empty((len(values), *region_shape(window)), values.dtype)
            block = block.astype(np.result_type(block, values), copy=False)  # Holes need floats.
            block[:, z, y, x] = values
        assert block is not None
        return block

    def read_each(self, windows: Sequence[Window]) -> list[Array]:
        """Windows that start in one block of the file are read together, to decode it once."""
        sides = (1, 1, *(self.source.block[axis] for axis in self.layout.spatial))[-3:]
        groups, crops = defaultdict(list), {}
        for number, window in enumerate(windows):
            groups[tuple(s.start // n for s, n in zip(window, sides, strict=True))].append(number)
        for numbers in groups.values():
            corners = np.array([[(s.start, s.stop) for s in windows[n]] for n in numbers])
            start, stop = corners[..., 0].min(axis=0), corners[..., 1].max(axis=0)
            values = self.read(tuple(map(slice, start.tolist(), stop.tolist())))
            for number, (z, y, x) in zip(numbers, corners - start[:, None], strict=True):
                crops[number] = values[:, slice(*z), slice(*y), slice(*x)].copy()
        return [crops[number] for number in range(len(windows))]


def _wrapped(side: slice, size: int) -> list[tuple[slice, slice]]:
    """The stretches of an axis that make up `side`, and where in `side` each goes."""
    pieces = []
    for turn in range(side.start // size * size, side.stop, size):
        start, stop = max(side.start, turn), min(side.stop, turn + size)
        pieces.append(
            (slice(start - turn, stop - turn), slice(start - side.start, stop - side.start))
        )
    return pieces
