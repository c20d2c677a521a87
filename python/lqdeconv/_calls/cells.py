"""Cuts a frame under a grid of PSFs into overlapping patches, and blends them again."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.threads import share_out
from .._fourier import Shape
from .._survey.blur import Blur
from ..psf._grid import Grid, psf_at

_CONTEXT = (2, 8, 8)  # past the blur's reach: what a patch restores but does not keep
_BLEND = (4, 16, 16)  # on each side of the line between two patches
_LEAST_SURVEYED = 64  # pixels on a side
_FAINT = 0.01  # the share of a PSF's light that its reach may leave out


class Stretch(NamedTuple):
    """A patch along one axis, in the whole frame's places."""

    start: int
    stop: int
    kept: int  # where `weights` start
    weights: Array
    centre: float  # as a share of the frame
    cell: int  # that it lies in


class Cells:
    def __init__(self, grid: Grid, frame: Shape, lattice: int) -> None:
        self._grid, self._frame, ndim = grid, frame, len(grid.cells)
        counts = (1, *grid.cells)[-3:]
        psfs = grid.psfs.reshape(*counts, *(1, *grid.psfs.shape[ndim:])[-3:])
        self.sides = psfs.shape[3:]
        self.context = tuple(_reach(psfs, axis) + _CONTEXT[axis] for axis in range(3))
        self.counts = tuple(
            count if np.ptp(psfs, axis).any() else 1 for axis, count in enumerate(counts)
        )
        self._axes = [
            _stretches(*each, lattice if axis else 1)
            for axis, each in enumerate(zip(frame, self.counts, self.context, _BLEND, strict=True))
        ]

    @property
    def largest(self) -> Shape:
        """The sides of the largest patch."""
        z, y, x = (max(each.stop - each.start for each in axis) for axis in self._axes)
        return z, y, x

    def blur_at(self, shares: Sequence[float]) -> Blur:
        return Blur(psf_at(self._grid, shares[-len(self._grid.cells) :]))

    def window_of(self, cell: Sequence[int], origin: Sequence[int], shape: Shape) -> list[slice]:
        """What a part of the frame has of a cell, widened if that is too little to survey."""
        window = []
        for index, count, whole, first, size in zip(
            cell, self.counts, self._frame, origin, shape, strict=True
        ):
            start, stop = (
                min(max(whole * i // count - first, 0), size) for i in (index, index + 1)
            )
            length = min(max(stop - start, _LEAST_SURVEYED), size)
            start = min(max((start + stop - length) // 2, 0), size - length)
            window.append(slice(start, start + length))
        return window

    def patches(self, origin: Sequence[int], shape: Shape) -> list[list[Stretch]]:
        """Along each axis, those that a part of the frame has, in the part's own places."""
        return [
            [own for each in axis if (own := _within(each, first, size)) is not None]
            for axis, first, size in zip(self._axes, origin, shape, strict=True)
        ]


def cells_of(grid: Grid, frame: Shape, lattice: int) -> Cells | None:
    """None if all its PSFs are the same."""
    sizes = frame[-len(grid.cells) :]
    if any(count > size for count, size in zip(grid.cells, sizes, strict=True)):
        raise ValueError(
            f"the grid has {grid.cells} cells, but a frame has only {sizes} pixels; a Grid's axes "
            "are those of its cells first, and then those of a PSF"
        )
    cells = Cells(grid, frame, lattice)
    return cells if max(cells.counts) > 1 else None


def blend(
    patches: list[list[Stretch]],
    restore: Callable[[tuple[Stretch, ...]], Array],
    total: Array,
    threads: int,
    report: Callable[[float], None],
) -> None:
    """Sum the restored patches into `total`: a row at a time, and in one order on any threads."""
    rows = list(itertools.product(*patches[:2]))
    total[...] = 0
    for done, (z, y) in enumerate(rows, 1):
        results: dict[int, Array] = {}

        def weighted(
            index: tuple[int, ...], z: Stretch = z, y: Stretch = y, done: int = done
        ) -> None:
            patch = z, y, patches[2][index[0]]
            kept = restore(patch)[:, *(_kept(each, each.start) for each in patch)]
            kept *= np.multiply.outer(z.weights, y.weights)[..., None]
            kept *= patch[2].weights
            results[index[0]] = kept  # noqa: B023
            if threads == 1:  # a callback is only ever called from the caller's thread
                report((done - 1 + index[0] / len(patches[2])) / (len(rows) + 1))

        share_out(weighted, (len(patches[2]),), threads)
        for index, x in enumerate(patches[2]):
            total[:, _kept(z, 0), _kept(y, 0), _kept(x, 0)] += results[index]
        report(done / (len(rows) + 1))


def _kept(stretch: Stretch, origin: int) -> slice:
    return slice(stretch.kept - origin, stretch.kept - origin + len(stretch.weights))


def _reach(psfs: Array, axis: int) -> int:
    others = tuple(3 + other for other in range(3) if other != axis)
    profiles = np.abs(psfs).sum(others).reshape(-1, psfs.shape[3 + axis])
    distances = np.abs(np.arange(profiles.shape[1]) - profiles.shape[1] // 2)
    beyond = profiles @ (distances[:, None] > np.arange(distances.max() + 1))
    return int(np.count_nonzero(beyond.max(axis=0) > _FAINT))


def _stretches(size: int, cells: int, context: int, blend: int, lattice: int) -> list[Stretch]:
    """Nearly two patches to a cell follow the blur about as well as blending whole cells does,
    which restores every pixel four times."""
    count = min(2 * cells - 1, max(cells, 2 * size // (context + blend)), size)
    edges = np.linspace(0, size, count + 1)
    blend, places = min(blend, max(size // count // 2, 1)), np.arange(size) + 0.5
    rises = [((places - edge) / (2 * blend) + 0.5).clip(0, 1) for edge in edges[1:-1]]
    stretches = []
    for index, (rise, fall) in enumerate(
        itertools.pairwise([np.ones(size), *rises, np.zeros(size)])
    ):
        first, last = np.flatnonzero(weights := rise - fall)[[0, -1]].tolist()
        start, centre = max(first - context, 0) // lattice * lattice, (index + 0.5) / count
        own = weights[first : last + 1].astype(np.float32)
        stop = min(last + 1 + context, size)
        stretches.append(Stretch(start, stop, first, own, centre, int(centre * cells)))
    return stretches


def _within(stretch: Stretch, first: int, size: int) -> Stretch | None:
    kept = _kept(stretch, first)
    if kept.stop <= 0 or kept.start >= size:
        return None
    return stretch._replace(
        start=max(stretch.start - first, 0),
        stop=min(stretch.stop - first, size),
        kept=max(kept.start, 0),
        weights=stretch.weights[max(-kept.start, 0) : size - kept.start],
    )
