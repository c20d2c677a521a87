"""Between a user's frame, (channel, z, y, x) of any type, and float planes in working units."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._fourier import Fourier

_NATIVE = tuple(map(np.dtype, (np.float32, np.uint8, np.uint16, np.int16, np.float64)))
_PIECE = 1 << 17


class Units(NamedTuple):
    """working values = basis (pixels - offsets) / scale, with an orthonormal basis."""

    basis: Array
    offsets: Array
    scale: float


def readable(frame: Array) -> Array:
    """The frame, or a copy of it in a type that the kernels read."""
    if frame.dtype in _NATIVE:
        return frame
    if (native := frame.dtype.newbyteorder("=")) in _NATIVE:
        return frame.astype(native)
    return frame.astype(np.float32 if frame.itemsize <= 2 else np.float64)


def read(frame: Array, units: Units, volume: Array, threads: int) -> None:
    """Put the frame in the first corner of the volume."""
    matrix = np.ascontiguousarray(units.basis / units.scale)
    core.read_frame(frame, matrix, units.offsets, volume, threads)


def write(volume: Array, units: Units, frame: Array, threads: int) -> None:
    """Fill the frame from the first corner of the volume. Integers are rounded and saturated."""
    back = (np.ascontiguousarray(units.basis.T * units.scale), units.offsets)
    if frame.dtype in _NATIVE:
        _require_finite(core.write_frame(frame, *back, volume, threads))
        return
    channels, depth, height, width = frame.shape
    rows = max(1, _PIECE // (channels * width))
    for z, y in ((z, y) for z in range(depth) for y in range(0, height, rows)):
        piece = np.s_[:, z : z + 1, y : y + rows]
        pixels = np.empty(frame[piece].shape)
        _require_finite(core.write_frame(pixels, *back, volume[piece], 1))
        frame[piece] = saturated(pixels, frame.dtype)


def write_result(fourier: Fourier, planes: Array, units: Units, frame: Array) -> None:
    """The same from planes that may be pending, which are then never stored."""
    if frame.dtype in _NATIVE:
        matrix = np.ascontiguousarray(units.basis.T * units.scale)
        _require_finite(fourier.write(planes, matrix, units.offsets, frame))
    else:
        fourier.settle()
        write(fourier.layout.volume(planes), units, frame, fourier.threads)


def write_through(frame: Array, write_to: Callable[[Array], bool]) -> None:
    """For a pass that writes only the kernels' types, and says whether all was finite."""
    pixels = frame if frame.dtype in _NATIVE else np.empty(frame.shape)
    _require_finite(write_to(pixels))
    if pixels is not frame:
        frame[...] = saturated(pixels, frame.dtype)


def _require_finite(is_finite: bool) -> None:
    if not is_finite:
        raise ValueError(
            "the result is not finite: the method diverged or overflowed; use fewer "
            "iterations, milder parameters or float64"
        )


def saturated(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind == "f":  # only float16 has a limit within reach
        most = float(np.finfo(dtype).max) if dtype.itemsize == 2 else np.inf
        return np.clip(values, -most, most)
    limits = np.iinfo(dtype)
    # The greatest 64-bit integers round up, out of range, as floats.
    most = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
    return np.clip(np.rint(values), limits.min, most)
