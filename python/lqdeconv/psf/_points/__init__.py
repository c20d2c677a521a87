"""A PSF measured from the stars or beads in an image."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._taps import checked_shape, normalised, resized, trimmed
from .average import averaged
from .choice import point_sources
from .field import Field

# The scales at which to look, in pixels. The second finds wide, faint points.
_SCALES = (1, 3)
_LOSS = 0.001


def from_points(image: ArrayLike, size: int | Sequence[int] | None = None) -> NDArray[np.float64]:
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

    Returns
    -------
    ndarray
        The PSF, nowhere negative, and zero where only noise was seen.

    Raises
    ------
    ValueError
        If the image has no such points. The message says what was found instead.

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
    complaints = []
    for scale in _SCALES:
        peaks = field.peaks(scale)
        points, rejected = point_sources(field, peaks)
        if points:
            taps = averaged(field, points, peaks, shape)
            if shape is None:
                *planes, rows, columns = trimmed(taps, _LOSS).shape
                shape = (*planes, max(rows, columns), max(rows, columns))
            return normalised(resized(taps, shape))
        complaints.append(", ".join(f"{count} {why}" for why, count in rejected.most_common()))
    found = next(filter(None, complaints), None)
    raise ValueError(
        "found no isolated, unsaturated stars or beads in the image: "
        + (f"of its peaks, {found}" if found else "no point stands out from the noise")
    )
