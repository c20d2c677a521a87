"""How wide a picture's sharpest edges are."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._base.checks import Array

_FINE, _COARSE = 0.5, 1.5  # pixels: the two Gaussians that each edge's slope is measured under
_CELL = 12  # pixels along the side of a cell, which gives its steepest edge
# The share of a Gaussian's sigma that is measured; from bench/fit/verdicts.py. Thin lines, which
# seem sharper than steps, keep it under 1.
_SHARE = 0.86
# Sigmas, in pixels: a sharp photograph keeps the first, and beyond the second they all look alike.
_OWN, _WIDEST = 0.45, 4.0
_CAUTION = 0.9  # Too wide a Gaussian rings; too narrow a one only leaves a little blur.


def softness(images: Sequence[Array], along: Array | None = None) -> float:
    """The sigma of the Gaussian that would make a sharp photograph's edges as wide as these.

    With a unit vector (down, across), only slopes in that direction count.
    """
    return edge_width(images, along) / _SHARE


def added_sigma(softness: float) -> float:
    """The sigma to remove from a picture of this softness."""
    return _CAUTION * math.sqrt(max(min(softness, _WIDEST) ** 2 - _OWN**2, 0.1))


def edge_width(images: Sequence[Array], along: Array | None = None) -> float:
    """A median that the steepest edges decide, so that a sharp subject outvotes a blurred ground.

    A step that is blurred by s, and then by t, has a slope in proportion to 1 / hypot(s, t).
    """
    fine, coarse = (
        np.concatenate([_steepest(image, sigma, along) for image in images])
        for sigma in (_FINE, _COARSE)
    )
    ratios = fine / coarse.clip(1e-30)
    order = np.argsort(ratios)
    votes = np.cumsum(fine[order] ** 2)
    ratio = ratios[order[np.searchsorted(votes, votes[-1] / 2)]]
    return float(np.sqrt(max(_COARSE**2 - ratio * _FINE**2, 0) / max(ratio - 1, 0.01)))


def _steepest(image: Array, sigma: float, along: Array | None) -> Array:
    """Each cell's highest squared slope."""
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(image, sigma)[3:-3, 3:-3]
    falling, rising = smooth[1:, 1:] - smooth[:-1, :-1], smooth[1:, :-1] - smooth[:-1, 1:]
    down, across = falling + rising, falling - rising
    slopes = down**2 + across**2 if along is None else (along[0] * down + along[1] * across) ** 2
    cell = min(_CELL, *slopes.shape)
    rows, columns = (length // cell for length in slopes.shape)
    cells = slopes[: rows * cell, : columns * cell].reshape(rows, cell, columns, cell)
    steepest: Array = cells.max(axis=1).max(axis=2).ravel().astype(np.float64)
    return steepest
