"""The smooth light behind the stars of a plane."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..._base.checks import Array
from ..._survey.blur import Blur

# In bins, which are about half as wide as a star.
_WINDOW, _SMOOTHING = 7, 1.0
_SHARE = 0.92  # of the envelope, which leaves room for dark lanes


def envelope(light: Array, blur: Blur) -> Array:
    """A smooth surface that lies under the light, and is blind to anything as small as a star."""
    side = max(round(math.sqrt(1 / blur.energy) / 3.5), 1)
    lowest = ndimage.grey_opening(ndimage.gaussian_filter(_binned(light, side), 0.7), _WINDOW)
    surface: Array = _SHARE * ndimage.gaussian_filter(ndimage.minimum_filter(lowest, 3), _SMOOTHING)
    for axis, size in enumerate(light.shape):
        places = np.clip((np.arange(size) + 0.5) / side - 0.5, 0, surface.shape[axis] - 1)
        low = places.astype(int)
        share = np.expand_dims((places - low).astype(surface.dtype), 1 - axis)
        below, above = surface.take(low, axis), surface.take(low + 1, axis, mode="clip")
        surface = below + share * (above - below)
    return surface


def _binned(values: Array, side: int) -> Array:
    padded = np.pad(values, [(0, -size % side) for size in values.shape], "edge")
    rows = sum((padded[i::side] for i in range(1, side)), padded[::side])
    binned: Array = sum((rows[:, i::side] for i in range(1, side)), rows[:, ::side]) / side**2
    return binned
