"""Solves and convolutions on a periodic grid, strip by strip."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._base.threads import for_each
from . import rows as row_pass
from .layout import Layout, Penalty, Shape, layout_for
from .rows import Source
from .strips import strips_for

_T = TypeVar("_T")

# Below this many values for each thread, handing work over costs more than it saves.
_VALUES_PER_THREAD = 100_000


class Fourier:
    """The buffers and transforms of one grid, for one call at a time.

    A solve or convolution leaves its last pass, along the rows, to the start of the next one, so
    that each strip is visited once. Call `settle` before touching a result directly.
    """

    def __init__(self, shape: Shape, channels: int, dtype: np.dtype[Any], threads: int) -> None:
        self.layout = layout_for(shape, channels, dtype)
        self.all_threads = threads
        self.threads = max(1, min(threads, self.layout.size * channels // _VALUES_PER_THREAD))
        self.transfer: Array  # the blur's spectrum, from `spectrum_of`
        self._kept: dict[Hashable, Any] = {}
        self._pending: list[tuple[Array, Array]] = []
        self._data_is_half_done = False

    def keep(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """Make something once, for this and later calls."""
        if key not in self._kept:
            self._kept[key] = make()
        kept: _T = self._kept[key]
        return kept

    def planes(self, name: str, channels: int | None = None) -> Array:
        """Image-sized memory, holding whatever was last left under this name, or garbage."""
        return self.keep((name, channels), lambda: self.layout.planes(channels, zero=False))

    def each_strip(self, fill: Callable[[slice, Array], object], out: Array) -> None:
        """Call `fill(rows, out[:, rows])` over the whole grid."""
        self.settle()
        for_each(lambda rows: fill(rows, out[:, rows]), self.layout.row_strips, self.threads)

    def combine(self, terms: Sequence[tuple[float, Array]], out: Array) -> None:
        """out = the weighted sum of the terms."""
        self.each_strip(lambda rows, to: core.combine([(w, a[:, rows]) for w, a in terms], to), out)

    def spectrum_of(self, kernel: Array, out: Array | None = None) -> Array:
        """The transfer function of a (z, y, x) kernel whose centre is at n // 2."""
        layout = layout_for(self.layout.shape, 1, self.layout.dtype)
        z, y, x = (
            (np.arange(n) - n // 2) % size
            for n, size in zip(kernel.shape, layout.shape, strict=True)
        )
        grid_rows = np.add.outer(z * layout.shape[1], y).ravel()
        kernel_rows = kernel.reshape(len(grid_rows), -1).astype(layout.dtype)

        def read(rows: slice, strip: Array) -> Array:
            inside = (grid_rows >= rows.start) & (grid_rows < rows.stop)
            strip[...] = 0
            np.add.at(strip[0], (grid_rows[inside, None] - rows.start, x), kernel_rows[inside])
            return strip

        if out is None:
            spectrum = layout.spectrum()
        else:
            spectrum = out
            spectrum[...] = 0
        used = set(grid_rows.tolist())  # the other rows are zeros, and so are their transforms
        strips = [s for s in layout.row_strips if not used.isdisjoint(range(s.start, s.stop))]
        for_each(lambda s: strips_for(layout)[0].forward(read, spectrum, s), strips, self.threads)
        for_each(lambda s: _finish(layout, spectrum, s), layout.line_strips, self.threads)
        return spectrum

    def observe(self, data: Source | Array) -> None:
        """Set the image y that the following solves fit."""
        self._forward(data, self._spectrum("data"))
        self._data_is_half_done = True

    def solve(
        self,
        pull: Source | Array | None,
        penalty: Penalty,
        rho: Sequence[float],
        out: Array | None,
        *,
        blurred: Array | None = None,
        cutoff: float = 0.0,
    ) -> None:
        """out = the x with (K'K + rho F'F) x = K'y + rho pull, for a rho per channel.

        `blurred` receives K x, and uses up y. Frequencies where |K| < cutoff are left out.
        """
        layout, transfer = self.layout, self.transfer
        work, data = self._spectrum("work"), self._spectrum("data")
        if pull is None:
            self.settle()
        else:
            self._forward(pull, work)
        half_done, scale = self._data_is_half_done, 1 / layout.size
        outer, inner, power = penalty

        def solve_lines(lines: slice) -> None:
            strip = strips_for(layout)[1]
            y = strip.forward(data, lines, 1) if half_done else data[:, lines]
            if half_done and blurred is None:
                data[:, lines] = y
            d = None if pull is None else strip.forward(work, lines)
            x = strip.slot(0, lines) if d is None else d
            kx = None if blurred is None else strip.slot(1, lines)
            varying = inner if inner.shape[1] == 1 else inner[:, lines]
            core.solve(
                transfer[:, lines], y, d, outer[lines], varying, power, rho, cutoff, scale, x, kx
            )
            if out is not None:
                strip.inverse(work, lines)
            if blurred is not None:
                strip.inverse(data, lines, 1)

        for_each(solve_lines, layout.line_strips, self.threads)
        self._data_is_half_done = False
        self._pending = [(s, to) for s, to in ((work, out), (data, blurred)) if to is not None]

    def convolve(self, source: Source | Array, out: Array, *, adjoint: bool = False) -> None:
        """out = K source, or K' source."""
        layout, transfer, work = self.layout, self.transfer, self._spectrum("work")
        self._forward(source, work)

        def multiply_lines(lines: slice) -> None:
            strip = strips_for(layout)[1]
            values = strip.forward(work, lines)
            core.multiply(values, transfer[:, lines], adjoint, 1 / layout.size, values)
            strip.inverse(work, lines)

        for_each(multiply_lines, layout.line_strips, self.threads)
        self._pending = [(work, out)]

    def settle(self) -> None:
        """Finish the last solve or convolution."""
        row_pass.finish(self.layout, self._pending, self.layout.row_strips, self.threads)
        self._pending = []

    def _spectrum(self, name: str) -> Array:
        return self.keep(("spectrum", name), lambda: self.layout.spectrum(zero=False))

    def _forward(self, source: Source | Array, spectrum: Array) -> None:
        row_pass.forward(self.layout, self._pending, source, spectrum, self.threads)
        self._pending = []


def _finish(layout: Layout, spectrum: Array, lines: slice) -> None:
    spectrum[:, lines] = strips_for(layout)[1].forward(spectrum, lines)
