"""The periodic grid, and how its images and spectra lie in memory.

Images are (channel, row, value), with a volume's planes following one another as rows. A spectrum
is (channel, line, value): a line runs along y, there is one for each x frequency and plane, and
values alternate between real and imaginary parts. Frequencies are in the order that the radix
stages leave them. A 1-D signal's spectrum is a single line along x.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .lengths import fast_length, radix_for, smooth_length

Shape = tuple[int, int, int]

# Four buffers of this size are in use at a time, and should stay in the L2 cache.
STRIP_BYTES = 136 << 10
_LINE = 64
# FFTW's sizes and strides are ints.
_LONGEST = 1 << 29


class Penalty(NamedTuple):
    """|F|^2 over a spectrum, as (outer[line] + inner) ** power."""

    outer: Array
    inner: Array
    power: float = 1.0


def padded_shape(frame: Shape, margins: Sequence[int]) -> Shape:
    """The cheapest grid that leaves at least these margins after the frame."""
    depth, height, width = (size + margin for size, margin in zip(frame, margins, strict=True))
    return smooth_length(depth), fast_length(height), 2 * fast_length(-(-width // 2))


def aligned(
    channels: int,
    rows: int,
    width: int,
    dtype: np.dtype[Any],
    zero: bool = True,
    least_pitch: bool = False,
) -> Array:
    """Rows an odd number of cache lines apart, so that they use all the cache's sets.

    Those shorter than a line are packed, unless `least_pitch` is set.
    """
    pitch = width * dtype.itemsize
    if pitch >= _LINE or least_pitch:
        pitch = (-(-pitch // _LINE) | 1) * _LINE
    memory = (np.zeros if zero else np.empty)(channels * rows * pitch + _LINE, np.uint8)
    start = -memory.ctypes.data % _LINE
    strides = (rows * pitch, pitch, dtype.itemsize)
    return np.ndarray((channels, rows, width), dtype, memory, start, strides)


def _stage_order(length: int, radix: int) -> Array:
    return np.arange(length).reshape(-1, radix).T.ravel()


class Layout:
    """Sizes and tables that depend only on the grid. Get one from `layout_for`."""

    def __init__(self, shape: Shape, channels: int, dtype: np.dtype[Any]) -> None:
        depth, height, width = self.shape = shape
        if max(width, depth * height) > _LONGEST:
            raise ValueError(f"the grid {shape} is too long for FFTW; pass a dask array instead")
        self.channels, self.dtype = channels, dtype
        self.complex = np.result_type(dtype, np.complex64)
        self.size, self.rows, self.columns = math.prod(shape), depth * height, width // 2 + 1
        self.is_signal = self.rows == 1
        # An even row is transformed as a complex one of half the length.
        self.halved = width % 2 == 0
        self.row_radix = radix_for(width // 2) if self.halved else 1
        self.column_radix = radix_for(height)
        self.row_twiddles = self._twiddles(max(width // 2, 1), self.row_radix)
        self.column_twiddles = self._twiddles(height, self.column_radix)
        order = np.append(_stage_order(width // 2, self.row_radix), width // 2)
        self.untangling = (
            self._interleaved(-1j * np.exp(-2j * np.pi * order[:-1] / width))
            if self.halved
            else None
        )
        self.frequencies = (
            np.fft.fftfreq(depth),
            np.fft.fftfreq(height)[_stage_order(height, self.column_radix)],
            order / width,
        )
        self.lines, self.line_width = (
            (1, 2 * self.columns) if self.is_signal else (self.columns * depth, 2 * height)
        )
        # Eight rows fill a cache line of each column.
        self.strip_rows = 8 * min(max(STRIP_BYTES // (8 * width * channels * dtype.itemsize), 1), 2)

    def _interleaved(self, values: Array) -> Array:
        return values.astype(self.complex).view(self.dtype)

    def _twiddles(self, length: int, radix: int) -> Array:
        turns = np.outer(np.arange(radix), np.arange(length // radix)).ravel() / length
        return self._interleaved(np.exp(-2j * np.pi * turns))

    @functools.cached_property
    def among_knots(self) -> Penalty:
        """Each x and y frequency's place among the knots of a `Trust`, as a fractional index."""
        _, along_y, along_x = self.frequencies
        knots = np.array(core.KNOTS)
        turn = np.concatenate([knots, 1 - knots[-2::-1]])
        rows = np.interp(along_y % 1, turn, np.arange(len(turn))).astype(self.dtype)
        columns = np.interp(along_x, knots, np.arange(len(knots))).repeat(self.shape[0])
        return Penalty(columns.astype(self.dtype), rows % (len(turn) - 1))

    @functools.cached_property
    def axial_roughness(self) -> Array:
        """For each line, |F|^2 of the differences along z."""
        return np.tile(4 * np.sin(np.pi * self.frequencies[0]) ** 2, self.columns).astype(
            self.dtype
        )

    def planes(self, channels: int | None = None, *, zero: bool = True) -> Array:
        return aligned(channels or self.channels, self.rows, self.shape[2], self.dtype, zero)

    def spectrum(self, channels: int | None = None, *, zero: bool = True) -> Array:
        return aligned(
            channels or self.channels, self.lines, self.line_width, self.dtype, zero, True
        )

    def volume(self, planes: Array) -> Array:
        """The same memory as (channel, z, y, x)."""
        return planes.reshape(-1, *self.shape)

    def separable(self, along_z: Array, along_y: Array, along_x: Array) -> Penalty:
        """The sum of three functions, each given at its axis's `frequencies`."""
        if self.is_signal:
            outer, inner = along_z + along_y, along_x
        else:
            outer, inner = np.add.outer(along_x, along_z).ravel(), along_y
        return Penalty(outer.astype(self.dtype), inner.astype(self.dtype).repeat(2)[None, None])


layout_for = functools.lru_cache(maxsize=8)(Layout)
