"""The Fourier step for an image that was blurred and then sampled at every few pixels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .layout import Penalty, Shape
from .step import Fourier, Trust

# Added to |F|^2, which is 0 for a constant. The data outweighs it by far.
_RIDGE = 1e-6


class _Filters(NamedTuple):
    """Spectra that depend only on the blur K and the penalty P."""

    inverse: Array | None  # 1 / P; None if that is 1
    spread: Array  # K / P
    folded: Array  # the mean of |K|^2 / P over each frequency's aliases, each value twice


class SampledFourier(Fourier):
    """Solves fit only the pixels of y at multiples of `factor`, and are still exact.

    With S the sampling, S K P^-1 K' S' is a convolution on the coarse grid. So by Woodbury's
    identity x = z + P^-1 K' S' (S K P^-1 K' S' + rho)^-1 (y - S K z), where z = P^-1 pull.
    The grid is a plane, and `factor` divides its sides.
    """

    def __init__(
        self, shape: Shape, channels: int, dtype: np.dtype[Any], threads: int, factor: int
    ) -> None:
        super().__init__(shape, channels, dtype, threads)
        self.factor = factor
        self.lattice = np.s_[:, ::factor, ::factor]
        self._samples: Array
        self._filters: tuple[Penalty, Array, _Filters] | None = None

    def observe(self, data: core.Source | Array) -> None:
        self.settle()
        if isinstance(data, core.Source):
            self.evaluate(data, data := self.planes("misfit"))
        self._samples = data[self.lattice].copy()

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
        assert isinstance(penalty, Penalty)
        filters, z = self._filters_for(penalty), self.planes("guess")
        if pull is None:
            self.combine([], z)
        elif filters.inverse is not None:
            self._filter(pull, filters.inverse, z)
        elif isinstance(pull, core.Source):
            self.evaluate(pull, z)
        else:
            self.combine([(1, pull)], z)
        x = z if out is None else out
        self.correct(z, penalty, rho, x)
        if blurred is not None:
            self.convolve(x, blurred)

    def correct(self, z: Array, penalty: Penalty, rho: Sequence[float], out: Array) -> None:
        """out = the x that minimises |S K x - y|^2 + rho |F (x - z)|^2."""
        filters, misfit = self._filters_for(penalty), self.planes("misfit")
        self.convolve(z, misfit)
        self.settle()
        residual = self._samples - misfit[self.lattice]
        self.combine([], misfit)
        misfit[self.lattice] = residual

        gains = self._spectrum("gains")
        for channel, weight in enumerate(rho):
            np.add(filters.folded[0], weight, out=gains[channel])
        core.evaluate(core.quotient(filters.spread, gains, 1e-30), gains, self.threads)
        self._filter(misfit, gains, misfit, adjoint=True)
        self.combine([(1, z), (1, misfit)], out)

    def _filter(
        self, source: core.Source | Array, spectrum: Array, out: Array, *, adjoint: bool = False
    ) -> None:
        blur, self.transfer = self.transfer, spectrum
        self.convolve(source, out, adjoint=adjoint)
        self.transfer = blur

    def _filters_for(self, penalty: Penalty) -> _Filters:
        last = self._filters
        if last is None or last[0] is not penalty or last[1] is not self.transfer:
            outer, inner, power = penalty
            total = (outer[:, None] + inner) ** power
            inverse = 1 / (total + _RIDGE)
            spread = self.transfer * inverse
            energy = (spread * self.transfer)[0]
            folded = self._folded(energy[:, ::2] + energy[:, 1::2]).repeat(2, axis=1)[None]
            inverse[..., 1::2] = 0  # from each value twice to complex numbers
            filters = _Filters(None if (total == 1).all() else inverse, spread, folded)
            last = self._filters = penalty, self.transfer, filters
        return last[2]

    def _folded(self, values: Array) -> Array:
        """The mean over each frequency's aliases, of an even function given as (line, y)."""
        _, height, width = self.layout.shape
        _, along_y, along_x = self.layout.frequencies
        x, y = np.rint(along_x * width).astype(int), np.rint(along_y * height).astype(int)
        whole = np.empty((width, height), values.dtype)
        whole[np.ix_(x, y)] = whole[np.ix_(-x, -y)] = values
        columns, rows = width // self.factor, height // self.factor
        means = whole.reshape(self.factor, columns, self.factor, rows).mean(axis=(0, 2))
        folded: Array = means[np.ix_(x % columns, y % rows)]
        return folded
