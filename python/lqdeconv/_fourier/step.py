"""Solves and convolutions on a periodic grid. Each is one call to C++, which walks the strips."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .layout import Penalty, Shape, layout_for
from .plans import grid_for

_T = TypeVar("_T")

# Below this many values for each thread, handing work over costs more than it saves.
_VALUES_PER_THREAD = 8000


class Trust(NamedTuple):
    """For the solve x = ((K' + m) y + P z) / (|K|^2 + m + P), which returns y where m is high.

    Each is a square root, as (channel, row knot, column knot), and is bilinear between the knots.
    """

    doubt: Array
    penalty: Array
    axial: float = 0.0  # P also has this times |F|^2 of the differences along z


class Fourier:
    """The buffers and transforms of one grid, for one call at a time.

    A solve or convolution leaves its last pass, along the rows, to the start of the next one, so
    that each strip is visited once. Call `settle` before touching a result directly.
    """

    def __init__(self, shape: Shape, channels: int, dtype: np.dtype[Any], threads: int) -> None:
        self.layout = layout_for(shape, channels, dtype)
        self.use(threads)
        self.transfer: Array  # the blur's spectrum, from `spectrum_of`
        self._grid = grid_for(self.layout)
        self._kept: dict[Hashable, Any] = {}
        # Spectra that are transformed back along their lines, and the planes they are to become.
        self._pending: list[tuple[Array, Array]] = []
        self._data_is_half_done = False

    def use(self, threads: int) -> None:
        values = self.layout.size * self.layout.channels
        self.threads = max(1, min(threads, values // _VALUES_PER_THREAD))

    @property
    def nbytes(self) -> int:
        return _bytes_in(list(self._kept.values()))

    def keep(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """Make something once, for this and later calls."""
        if key not in self._kept:
            self._kept[key] = make()
        kept: _T = self._kept[key]
        return kept

    def forget(self, owner: Hashable) -> None:
        """Drop what was kept under this key, or under one that starts with it."""
        for key in list(self._kept):
            if key is owner or (isinstance(key, tuple) and key[0] is owner):
                del self._kept[key]

    def planes(self, name: str, channels: int | None = None) -> Array:
        """Image-sized memory, holding whatever was last left under this name, or garbage."""
        return self.keep((name, channels), lambda: self.layout.planes(channels, zero=False))

    def evaluate(self, source: core.Source, out: Array) -> None:
        self.settle()
        core.evaluate(source, out, self.threads)

    def combine(self, terms: Sequence[tuple[float, Array]], out: Array) -> None:
        """out = the weighted sum of the terms."""
        self.evaluate(core.combination(terms, out), out)

    def spectrum_of(self, kernel: Array, out: Array | None = None) -> Array:
        """The transfer function of a (z, y, x) kernel whose centre is at n // 2."""
        if out is None:
            out = self.layout.spectrum(1)
        else:
            out[...] = 0  # the pass skips rows of zeros
        taps = np.ascontiguousarray(kernel, self.layout.dtype)
        self._grid.forward(
            [], core.wrapped_kernel(taps, self.layout.shape), out, True, self.threads
        )
        return out

    def transform(self, image: Array, spectrum: Array) -> Array:
        self._grid.forward([], core.stored(image), spectrum, True, self.threads)
        return spectrum

    def invert_near_origin(self, spectrum: Array, reach: int, out: Array) -> None:
        """The rows within `reach` of the first, not normalised. Uses up the spectrum."""
        self._grid.invert_lines(spectrum, self.threads)
        self._grid.finish([(spectrum, out)], reach + 1, self.layout.rows - reach, self.threads)

    def observe(self, data: core.Source | Array) -> None:
        """Set the image y that the following solves fit."""
        spectrum = self._spectrum("data")
        self._grid.forward(self._taken(), _source(data), spectrum, False, self.threads)
        self._data_is_half_done = True

    def solve(
        self,
        pull: core.Source | Array | None,
        penalty: Penalty | Trust,
        rho: Sequence[float],
        out: Array | None,
        *,
        blurred: Array | None = None,
        cutoff: float = 0.0,
    ) -> None:
        """out = the x with (K'K + rho F'F) x = K'y + rho pull, for a rho per channel.

        `blurred` receives K x, and uses up y. Frequencies where |K| < cutoff are left out.
        """
        work, data = self._spectrum("work"), self._spectrum("data")
        doubt = roots = axial = None
        if isinstance(penalty, Trust):
            doubt, roots = penalty.doubt, penalty.penalty
            if self.layout.shape[0] > 1:
                axial = self.layout.axial_roughness * float(penalty.axial)
            penalty = self.layout.among_knots
        self._grid.solve(
            self._taken(),
            None if pull is None else _source(pull),
            work,
            data,
            self._data_is_half_done,
            self.transfer,
            *penalty,
            rho,
            cutoff,
            doubt,
            roots,
            axial,
            out is not None,
            blurred is not None,
            self.threads,
        )
        self._data_is_half_done = False
        self._pending = [(s, to) for s, to in ((work, out), (data, blurred)) if to is not None]

    def convolve(self, source: core.Source | Array, out: Array, *, adjoint: bool = False) -> None:
        """out = K source, or K' source."""
        work = self._spectrum("work")
        self._grid.convolve(
            self._taken(), _source(source), work, self.transfer, adjoint, self.threads
        )
        self._pending = [(work, out)]

    def settle(self) -> None:
        """Finish the last solve or convolution."""
        if self._pending:
            self._grid.finish(self._taken(), 0, 0, self.threads)

    def write(self, planes: Array, matrix: Array, offsets: Array, frame: Array) -> bool:
        """frame = matrix planes + offsets, and whether that is finite. Uses up what is pending."""
        for spectrum, target in self._pending:
            if target is planes:
                self._pending = []
                return self._grid.write(spectrum, matrix, offsets, frame, self.threads)
        self.settle()
        return core.write_frame(frame, matrix, offsets, self.layout.volume(planes), self.threads)

    def _spectrum(self, name: str) -> Array:
        return self.keep(("spectrum", name), lambda: self.layout.spectrum(zero=False))

    def _taken(self) -> list[tuple[Array, Array]]:
        pending, self._pending = self._pending, []
        return pending


def _bytes_in(kept: Any) -> int:
    if isinstance(kept, list | tuple):
        return sum(map(_bytes_in, kept))
    return kept.nbytes if isinstance(kept, np.ndarray) else 0


def _source(image: core.Source | Array) -> core.Source:
    return core.stored(image) if isinstance(image, np.ndarray) else image
