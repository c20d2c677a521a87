"""Each thread's FFTW plans, on buffers small enough to stay in its cache.

All plans are one-thread, out-of-place batches of short contiguous transforms: the only kind that
is fast without measuring, and that survives a fork.
"""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable
from typing import Any

import pyfftw

from .._base.checks import Array
from .._base.native import core
from .layout import Layout, aligned

_planning = threading.RLock()
os.register_at_fork(
    before=_planning.acquire,
    after_in_parent=_planning.release,
    after_in_child=_planning._at_fork_reinit,  # type: ignore[attr-defined]
)
_own = threading.local()


def execute(plan: Any) -> None:
    """Every transform goes through here, so that the benchmark can time FFTW's share."""
    plan.execute()


def _plan(source: Array, target: Array, axes: tuple[int, ...], direction: str) -> Any:
    flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    with _planning:
        return pyfftw.FFTW(source, target, axes, f"FFTW_{direction}", flags, threads=1)


class Rows:
    """Between some rows of an image and their part of every column of a spectrum."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        channels, rows, width = layout.channels, layout.strip_rows, layout.shape[2]
        self.image = aligned(channels, rows, width, layout.dtype)
        self.spectral = aligned(channels, rows, width + width % 2, layout.dtype)
        self.windows = [aligned(channels, rows + 2, width, layout.dtype, False) for _ in range(2)]
        batch = (channels * rows, layout.row_radix, -1)
        source = (self.image.view(layout.complex) if layout.halved else self.image).reshape(batch)
        target = self.spectral.view(layout.complex).reshape(batch)
        self._forward = _plan(source, target, (2,), "FORWARD")
        self._backward = _plan(target, source, (2,), "BACKWARD")

    def forward(
        self, source: Callable[[slice, Array], Array], spectrum: Array, rows: slice
    ) -> None:
        layout, image, spectral = self.layout, self.image, self.spectral
        if (count := rows.stop - rows.start) < layout.strip_rows:
            image[:, count:] = 0  # the plan takes whole strips, and leftovers would keep growing
            image, spectral = image[:, :count], spectral[:, :count]
        core.split(source(rows, image), image, layout.row_radix, layout.row_twiddles)
        execute(self._forward)
        columns = layout.columns_of(spectrum, rows)
        core.scatter(spectral, columns, layout.row_radix, layout.untangling)

    def inverse(self, spectrum: Array, out: Array, rows: slice) -> None:
        layout, image, spectral = self.layout, self.image, self.spectral
        if (count := rows.stop - rows.start) < layout.strip_rows:
            spectral[:, count:] = 0
            image, spectral = image[:, :count], spectral[:, :count]
        core.gather(
            layout.columns_of(spectrum, rows), spectral, layout.row_radix, layout.untangling
        )
        execute(self._backward)
        core.merge(image, out, layout.row_radix, layout.row_twiddles)


class Lines:
    """Some lines of up to two spectra, transformed along y (and z) into slots and back."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._stage = self._buffer()
        self._slots: dict[int, tuple[Array, Any, Any]] = {}

    def _buffer(self) -> Array:
        layout = self.layout
        return aligned(layout.channels, layout.strip_lines, layout.line_width, layout.dtype)

    def _slot(self, index: int) -> tuple[Array, Any, Any]:
        if index not in self._slots:
            layout, slot = self.layout, self._buffer()
            depth, height, _ = layout.shape
            batch = (-1, depth, layout.column_radix, height // layout.column_radix)
            source, target = (b.view(layout.complex).reshape(batch) for b in (self._stage, slot))
            axes = (1, 3) if depth > 1 else (3,)
            forward = _plan(source, target, axes, "FORWARD")
            self._slots[index] = slot, forward, _plan(target, source, axes, "BACKWARD")
        return self._slots[index]

    def slot(self, index: int, lines: slice) -> Array:
        return self._slot(index)[0][:, : lines.stop - lines.start]

    def forward(self, spectrum: Array, lines: slice, index: int = 0) -> Array:
        layout, count = self.layout, lines.stop - lines.start
        slot, plan, _ = self._slot(index)
        if count < layout.strip_lines:
            self._stage[:, count:] = 0
        core.split(
            spectrum[:, lines], self._stage[:, :count], layout.column_radix, layout.column_twiddles
        )
        execute(plan)
        return slot[:, :count]

    def inverse(self, spectrum: Array, lines: slice, index: int = 0) -> None:
        layout, count = self.layout, lines.stop - lines.start
        slot, _, plan = self._slot(index)
        if count < layout.strip_lines:
            slot[:, count:] = 0
        execute(plan)
        core.merge(
            self._stage[:, :count], spectrum[:, lines], layout.column_radix, layout.column_twiddles
        )


def strips_for(layout: Layout) -> tuple[Rows, Lines]:
    """The calling thread's strips. Those of its last few grids are kept."""
    try:
        make = _own.make
    except AttributeError:
        make = _own.make = functools.lru_cache(maxsize=4)(lambda grid: (Rows(grid), Lines(grid)))
    strips: tuple[Rows, Lines] = make(layout)
    return strips
