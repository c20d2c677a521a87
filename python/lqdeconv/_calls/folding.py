"""Keeps a PSF that dwarfs the image from taking minutes and gigabytes."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array

_MOST_TAPS = 1 << 22
_LEAST_SIDE = 256


def folded(kernel: Array, frame: tuple[int, ...]) -> Array:
    """The kernel, with taps that lie several frames away moved closer by whole frames.

    That keeps its sum and its core, and changes nothing on a periodic frame.
    """
    if kernel.size <= _MOST_TAPS:
        return kernel
    for axis, length in enumerate(frame[-kernel.ndim :]):
        side, size = length * max(4, -(-_LEAST_SIDE // length)), kernel.shape[axis]
        if size > 2 * side:
            before = (side // 2 - size // 2) % side
            lines = np.moveaxis(kernel, axis, -1)
            padding = [(0, 0)] * (kernel.ndim - 1) + [(before, -(before + size) % side)]
            turns = np.pad(lines, padding).reshape(*lines.shape[:-1], -1, side)
            kernel = np.moveaxis(turns.sum(axis=-2, dtype=np.float64), -1, axis)
    return kernel
