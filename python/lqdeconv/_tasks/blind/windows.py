"""Where in a large photograph to look, from a fixed number of samples."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Array
from .fading import at_ceiling

Window = tuple[slice, slice]

WHOLE_AREA = 1_100_000  # pixels: a reduced picture up to this is read whole, a larger one in part
_AREA = 450_000  # pixels in all the windows, unless two must be larger
_LEAST_SIDE = 320
_SIDE_IN_KERNELS = 6
_SAMPLES = 1 << 16


def choose_windows(pixels: Array, trusted: Array | None, factor: int, size: int) -> list[Window]:
    """Equal windows on (channel, y, x) pixels, with strong unclipped edges in every direction.

    They will be reduced by `factor`, after which the blur is at most `size` pixels long.
    """
    from scipy import ndimage

    _, height, width = pixels.shape
    side = max(_LEAST_SIDE, _SIDE_IN_KERNELS * size)
    count = max(2, _AREA // side**2)
    if height * width <= factor**2 * max(WHOLE_AREA, count * side**2):
        return [np.s_[:height, :width]]
    side, size = factor * side, factor * size
    rows = min(height, max(side, side**2 // width))
    columns = min(width, side**2 // rows)
    stride = min(math.ceil(math.sqrt(height * width / _SAMPLES)), rows // 8, columns // 8)
    tensor = _structure_tensor(pixels, trusted, size, stride)

    span = (rows // stride, columns // stride)
    windows = []
    for _ in range(count):
        yy, xx, xy = ndimage.uniform_filter(tensor, (1, *span), mode="constant")
        # Mostly the lesser eigenvalue: an edge says nothing of the blur along it.
        score = yy + xx - 0.9 * np.hypot(yy - xx, 2 * xy)
        row, column = np.unravel_index(score.argmax(), score.shape)
        top = min(max(int(row) * stride - rows // 2, 0), height - rows)
        left = min(max(int(column) * stride - columns // 2, 0), width - columns)
        windows.append(np.s_[top : top + rows, left : left + columns])
        tensor[:, top // stride :, left // stride :][:, : span[0] + 1, : span[1] + 1] = 0
    return windows


def _structure_tensor(pixels: Array, trusted: Array | None, size: int, stride: int) -> Array:
    """(yy, xx, xy) of the differences at every `stride` pixels."""
    from scipy import ndimage

    _, height, width = pixels.shape
    gap = max(2, size // 8)

    def sampled(image: Array) -> Array:
        corners = ((0, 0), (gap, 0), (0, gap))
        rows, columns = height - gap, width - gap
        return np.array(
            [image[:, y : y + rows : stride, x : x + columns : stride] for y, x in corners]
        )

    samples = sampled(pixels).astype(np.float64)
    known = np.isfinite(samples) & (True if trusted is None else sampled(trusted))
    samples[~known] = 0
    samples /= np.abs(samples).max() or 1
    here, below, beside = samples.mean(axis=1)
    clipped = at_ceiling(np.where(known, samples, -1).swapaxes(0, 1)).any(axis=0)
    near_clipped = ndimage.maximum_filter(clipped, 2 * math.ceil(size / 2 / stride) + 1)
    weights = known.all(axis=(0, 1)) * np.where(near_clipped, 0.1, 1)
    down, across = (below - here) * weights, (beside - here) * weights
    return np.array([down**2, across**2, down * across])
