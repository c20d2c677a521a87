"""Between a user's frame, (channel, z, y, x) of any type, and float planes in working units."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._base.threads import for_each

_NATIVE = tuple(map(np.dtype, (np.uint8, np.uint16, np.float32, np.float64)))
_PIECE = 1 << 17


class Units(NamedTuple):
    """working values = basis (pixels - offsets) / scale, with an orthonormal basis."""

    basis: Array
    offsets: Array
    scale: float


def _each_piece(function: Callable[[Any], object], frame: Array, threads: int) -> None:
    channels, depth, height, width = frame.shape
    rows = max(1, _PIECE // (channels * width))
    pieces = [np.s_[:, z, y : y + rows] for z in range(depth) for y in range(0, height, rows)]
    for_each(function, pieces, threads)


def _corner(volume: Array, frame: Array) -> Array:
    return volume[tuple(map(slice, frame.shape))]


def extremes(frame: Array, threads: int) -> tuple[float, float]:
    """The least and greatest value; not finite if any value is not."""
    found: list[float] = []

    def search(piece: Any) -> None:
        found.extend((float(frame[piece].min()), float(frame[piece].max())))

    _each_piece(search, frame, threads)
    return float(np.min(found)), float(np.max(found))


def read(frame: Array, units: Units, volume: Array, threads: int) -> None:
    """Put the frame in the first corner of the volume."""
    matrix, target = np.ascontiguousarray(units.basis / units.scale), _corner(volume, frame)

    def convert(piece: Any) -> None:
        pixels = frame[piece] if frame.dtype in _NATIVE else frame[piece].astype(np.float64)
        core.read_pixels(pixels, matrix, units.offsets, target[piece])

    _each_piece(convert, frame, threads)


def write(volume: Array, units: Units, frame: Array, threads: int) -> None:
    """Fill the frame from the first corner of the volume. Integers are rounded and saturated."""
    matrix, source = np.ascontiguousarray(units.basis.T * units.scale), _corner(volume, frame)

    def convert(piece: Any) -> None:
        direct = frame.dtype in _NATIVE
        pixels = frame[piece] if direct else np.empty(frame[piece].shape)
        if not core.write_pixels(source[piece], matrix, units.offsets, pixels):
            raise ValueError(
                "the result is not finite: the method diverged or overflowed; use fewer "
                "iterations, milder parameters or float64"
            )
        if not direct:
            frame[piece] = _saturated(pixels, frame.dtype)

    _each_piece(convert, frame, threads)


def _saturated(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind == "f":  # only float16 has a limit within reach
        most = float(np.finfo(dtype).max) if dtype.itemsize == 2 else np.inf
        return np.clip(values, -most, most)
    limits = np.iinfo(dtype)
    # The greatest 64-bit integers round up, out of range, as floats.
    most = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
    return np.clip(np.rint(values), limits.min, most)
