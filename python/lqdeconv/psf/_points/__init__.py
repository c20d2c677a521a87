"""A PSF measured from the stars or beads in an image."""

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.checks import Array
from .._grid import Grid, grid_of
from .._taps import checked_shape, normalised, resized, trimmed
from .average import averaged
from .cells import points_by_cell
from .choice import point_sources
from .field import Field, Peaks
from .spot import Spot

# The scales at which to look, in pixels. The second finds wide, faint points.
_SCALES = (1, 3)
_LOSS = 0.001

Sides = int | Sequence[int] | None


@overload
def from_points(
    image: ArrayLike, size: Sides = None, *, cells: None = None
) -> NDArray[np.float64]: ...
@overload
def from_points(image: ArrayLike, size: Sides = None, *, cells: int | Sequence[int]) -> Grid: ...
def from_points(
    image: ArrayLike, size: Sides = None, *, cells: Sides = None
) -> NDArray[np.float64] | Grid:
    """Return the PSF that the stars in a frame, or the beads in a stack, show.

    Isolated points that are not saturated are freed of their background, centred to a fraction of
    a pixel and averaged. Hot pixels, galaxies and clumps of beads are left out. One is enough.

    Parameters
    ----------
    image : array_like
        A frame or a stack with bright points, in values that are proportional to the light but
        for an offset. NaN and masked pixels are ignored. A last axis of up to 4, after two
        others, is colour, and is averaged.
    size : int or sequence of int, optional
        The PSF's side, or its shape. By default it reaches as far as the points' light can be
        told from the noise.
    cells : int or sequence of int, optional
        How many equal cells to measure a PSF in, along each axis. A cell with few points borrows
        from its neighbours.

    Returns
    -------
    ndarray, or Grid with `cells`
        The PSF, nowhere negative, and zero where only noise was seen.

    Raises
    ------
    ValueError
        If the image has no such points, or fewer than cells. The message says what was found.

    Examples
    --------
    >>> y, x = np.mgrid[:64, :64]
    >>> star = 900 * np.exp(-((y - 20.3) ** 2 + (x - 41.6) ** 2) / 8)
    >>> psf = from_points(np.random.default_rng(0).poisson(100 + star), 15)
    >>> psf.shape, divmod(int(psf.argmax()), 15)
    ((15, 15), (7, 7))
    """
    field = Field(image)
    shape = None if size is None else checked_shape("size", size, field.values.ndim)
    counts = None if cells is None else checked_shape("cells", cells, field.values.ndim)
    complaints, most = [], 0
    for scale in _SCALES:
        peaks = field.peaks(scale)
        points, rejected = point_sources(field, peaks)
        if points and counts is None:
            return _psf_of(field, points, peaks, shape)
        if points and counts is not None:
            each, count = points_by_cell(field, peaks, counts)
            if each:
                return grid_of([_psf_of(field, own, peaks, shape) for own in each], counts)
            most = max(most, count, len(points))
        complaints.append(", ".join(f"{count} {why}" for why, count in rejected.most_common()))
    if most:
        raise ValueError(
            f"found only {most} isolated, unsaturated star(s) or bead(s), too few for {counts} "
            "cells; ask for fewer cells"
        )
    found = next(filter(None, complaints), None)
    raise ValueError(
        "found no isolated, unsaturated stars or beads in the image: "
        + (f"of its peaks, {found}" if found else "no point stands out from the noise")
    )


def _psf_of(
    field: Field, points: Sequence[Spot], peaks: Peaks, shape: tuple[int, ...] | None
) -> Array:
    taps = averaged(field, points, peaks, shape)
    if shape is None:
        *planes, rows, columns = trimmed(taps, _LOSS).shape
        shape = (*planes, max(rows, columns), max(rows, columns))
    return normalised(resized(taps, shape))
