"""PSFs for a blur that varies across the frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import Array, real_array
from ._taps import resized


class Grid:
    """A PSF for each of the equal cells of a frame, to give to `deconvolve` or `Plan`.

    Each stands at the centre of its cell. Between centres they are interpolated, and past the
    outer ones they hold.

    Parameters
    ----------
    psfs : array_like
        (rows, columns, h, w) for an image, or (nz, ny, nx, d, h, w) for a volume.

    Attributes
    ----------
    psfs : ndarray
        Read-only, with each cell scaled to sum to 1.
    cells : tuple of int
        How many there are along each axis.

    Examples
    --------
    >>> import numpy as np
    >>> from lqdeconv.psf import gaussian
    >>> Grid([[np.pad(gaussian(1), 4), gaussian(2)]])
    Grid(1 x 2 cells of 17 x 17)
    """

    __module__ = "lqdeconv.psf"  # which pickles name

    def __init__(self, psfs: ArrayLike) -> None:
        _check_same_shapes(psfs)
        values = real_array("psfs", psfs).astype(np.float64)
        if values.ndim not in (4, 6):
            raise ValueError(
                f"psfs has shape {values.shape}; a Grid needs (rows, columns, h, w) for an image, "
                "or (nz, ny, nx, d, h, w) for a volume"
            )
        self.cells: tuple[int, ...] = values.shape[: values.ndim // 2]
        for cell in np.ndindex(self.cells):
            psf = values[cell]
            if not np.isfinite(psf).all():
                raise ValueError(f"cell {cell} of the grid holds NaN or infinite values")
            if not psf.any():
                raise ValueError(f"cell {cell} of the grid is empty: all its values are zero")
            psf /= np.abs(psf).max()
            if abs(psf.sum()) < 1e-3 * np.abs(psf).sum():
                raise ValueError(f"cell {cell} of the grid sums to about zero")
            psf /= psf.sum()
        values.flags.writeable = False
        self.psfs: NDArray[np.float64] = values

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.psfs,)

    def __repr__(self) -> str:
        cells, sides = (" x ".join(map(str, each)) for each in np.reshape(self.psfs.shape, (2, -1)))
        return f"Grid({cells} cells of {sides})"


def _check_same_shapes(psfs: Any) -> None:
    """Of nested lists, which NumPy would refuse without saying where."""
    first: tuple[int, ...] | None = None

    def visit(item: Any, cell: tuple[int, ...]) -> None:
        nonlocal first
        if isinstance(item, np.ndarray):
            first = item.shape if first is None else first
            if item.shape != first:
                raise ValueError(
                    f"cell {cell} of the grid has shape {item.shape}, but the first has {first}; "
                    "pad them to one shape about their centres"
                )
        elif isinstance(item, list | tuple) and len(cell) < 3:
            for index, inner in enumerate(item):
                visit(inner, (*cell, index))

    visit(psfs, ())


def psf_at(grid: Grid, shares: Sequence[float]) -> Array:
    """At a place that is given as a share of the frame along each axis."""
    psfs: Array = grid.psfs
    for share in shares:
        place = min(max(share * len(psfs) - 0.5, 0), len(psfs) - 1)
        before, part = int(place), place % 1
        psfs = (1 - part) * psfs[before] + part * psfs[before + 1] if part else psfs[before]
    return psfs


def grid_of(psfs: Sequence[Array], cells: Sequence[int]) -> Grid:
    """From PSFs of any sizes, in the order of their cells."""
    shape = tuple(np.max([psf.shape for psf in psfs], axis=0).tolist())
    return Grid(np.reshape([resized(psf, shape) for psf in psfs], (*cells, *shape)))
