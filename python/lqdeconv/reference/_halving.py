"""A plane at half its size, and back: for channels whose data holds no finer detail."""

from __future__ import annotations

import numpy as np

from ._spectra import Array

# A half-band filter is 1/2 at its centre and 0 at other even lags. These are its odd lags, 1 to 7.
ODD_TAPS = np.array([0.3094, -0.0818, 0.0296, -0.0072])
REACH = 2 * len(ODD_TAPS) - 1


def _filter() -> Array:
    taps = np.zeros(2 * REACH + 1)
    taps[REACH], taps[REACH + 1 :: 2], taps[REACH - 1 :: -2] = 0.5, ODD_TAPS, ODD_TAPS
    return taps


def _filtered(values: Array, axis: int) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(values, 2 * REACH + 1, axis)
    result: Array = windows @ _filter().astype(values.dtype)
    return result


def _padded(values: Array, axis: int, before: int, after: int, is_periodic: bool) -> Array:
    """Past an edge the slope goes on, since a kink could not have come through a wide blur."""
    widths = [(0, 0)] * values.ndim
    widths[axis] = (before, after)
    if is_periodic:
        return np.pad(values, widths, "wrap")
    return np.pad(values, widths, "reflect", reflect_type="odd")


def halved(planes: Array, is_periodic: bool = False) -> Array:
    """Along the last two axes. Sample i stands where sample 2 i stood."""
    for axis in (-2, -1):
        smooth = _filtered(_padded(planes, axis, REACH, REACH, is_periodic), axis)
        planes = smooth.take(np.arange(0, smooth.shape[axis], 2), axis)
    return planes


def doubled(planes: Array, shape: tuple[int, int]) -> Array:
    """The way back, to this many rows and columns."""
    for axis, size in zip((-2, -1), shape, strict=True):
        lines = np.moveaxis(_padded(planes, axis, len(ODD_TAPS), len(ODD_TAPS), False), axis, 0)
        spaced = np.zeros((2 * len(lines), *lines.shape[1:]), planes.dtype)
        spaced[::2] = 2 * lines
        planes = np.moveaxis(_filtered(spaced, 0)[1 : 1 + size], 0, axis)
    return planes
