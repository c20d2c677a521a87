"""The smooth light behind the stars of a plane."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..._base.checks import Array
from ..._survey.blur import Blur

# In bins, which are about half as wide as a star.
P = dict(open=7, med=9, smooth=1.0, keep=0.9, sig=1.0)


def ground_under(light: Array, estimate: Array, shift: float, blur: Blur) -> Array:
    """A lower envelope of the light, in counts, which may hold NaN.

    In a crowded field the stars' wings lift that envelope, but not the median of a sharper estimate.
    """
    side = max(round(math.sqrt(1 / blur.energy) / 3.5), 1)
    sharp = _binned(estimate, side)
    measured = _binned(light, side)
    measured = ndimage.gaussian_filter(np.where(np.isnan(measured), sharp, measured), 0.7)
    envelope = ndimage.grey_opening(measured, P["open"])
    for axis in (0, 1):
        sharp = ndimage.median_filter(sharp, P["med"], axes=axis)
    ground = ndimage.gaussian_filter(
        ndimage.minimum_filter(np.minimum(envelope, sharp), 3), P["smooth"]
    )
    ground = np.maximum(P["keep"] * ground - P["sig"] * math.sqrt(shift) / (4 * side), 0)
    for axis, size in enumerate(light.shape):
        places = np.clip((np.arange(size) + 0.5) / side - 0.5, 0, ground.shape[axis] - 1)
        low = places.astype(int)
        share = np.expand_dims((places - low).astype(ground.dtype), 1 - axis)
        ground = (1 - share) * ground.take(low, axis) + share * ground.take(
            low + 1, axis, mode="clip"
        )
    return ground


def _binned(values: Array, side: int) -> Array:
    padded = np.pad(values, [(0, -size % side) for size in values.shape], "edge")
    rows = sum((padded[i::side] for i in range(1, side)), padded[::side])
    binned: Array = sum((rows[:, i::side] for i in range(1, side)), rows[:, ::side]) / side**2
    return binned
