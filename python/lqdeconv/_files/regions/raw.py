"""An array that lies uncompressed in a file, read and written a region at a time.

A memory map would count every page it touched as the process's memory, and would answer a full
disk with a signal.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.system import read_at, write_at
from ..picture import Array

Region = tuple[slice, ...]  # Each with its start and stop.


def region_shape(region: Region) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in region)


def everything(shape: tuple[int, ...]) -> Region:
    return tuple(slice(0, length) for length in shape)


@dataclass(frozen=True)
class RawArray:
    """In C order. Several threads may use it at once."""

    descriptor: int
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def read(self, region: Region) -> Array:
        values = np.empty(region_shape(region), self.dtype)
        for place, run in self._runs(region, values):
            while run:
                if not (count := read_at(self.descriptor, run, place)):
                    raise EOFError("it ends before its pixels do")
                place, run = place + count, run[count:]
        return values

    def write(self, region: Region, values: Array) -> None:
        for place, run in self._runs(region, np.ascontiguousarray(values, self.dtype)):
            while run:
                count = write_at(self.descriptor, run, place)
                place, run = place + count, run[count:]

    def _runs(self, region: Region, values: Array) -> Iterator[tuple[int, memoryview]]:
        """Each stretch of `values` that is unbroken in the file, and where it lies."""
        cut = max((a for a, size in enumerate(self.shape) if values.shape[a] < size), default=0)
        places = np.array(self.offset)
        for axis, side in enumerate(region[: cut + 1]):
            stride = math.prod(self.shape[axis + 1 :]) * self.dtype.itemsize
            indices = np.arange(side.start, side.stop if axis < cut else side.start + 1)
            places = np.add.outer(places, indices * stride)
        runs = values.reshape(places.size, -1).view(np.uint8)
        return zip(places.ravel().tolist(), (run.data for run in runs), strict=True)
