"""A smooth fill of untrusted pixels, from which a frame can be surveyed."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array


def fill_smoothly(frame: Array, trusted: Array) -> Array:
    """A float copy of a (channel, z, y, x) frame, with each hole interpolated from its rim."""
    values = np.where(trusted, frame, 0).astype(np.result_type(frame.dtype, np.float32))
    for channel, known in zip(values, trusted, strict=True):
        if not known.any():
            raise ValueError(
                "image has a frame or channel with no pixel to trust: all are NaN, infinite or "
                "masked (mask is True where a pixel is good)"
            )
        _fill(channel, known)
    return values


def _fill(values: Array, known: Array) -> None:
    """In place, from a half-size version and then from neighbours. Holes must hold 0."""
    holes = np.nonzero(~known)
    if not holes[0].size:
        return
    total, count = values, known.astype(values.dtype)
    for axis, size in enumerate(values.shape):
        if size > 1:
            total, count = _pair_sums(total, axis), _pair_sums(count, axis)
    coarse = total / np.maximum(count, 1)
    _fill(coarse, count > 0)
    values[holes] = coarse[tuple(index // 2 for index in holes)]
    neighbours = [
        np.ravel_multi_index(
            (*holes[:axis], holes[axis] + step, *holes[axis + 1 :]), values.shape, "clip"
        )
        for axis, size in enumerate(values.shape)
        for step in (-1, 1)
        if size > 1
    ]
    flat = np.ascontiguousarray(values).reshape(-1)
    places = np.ravel_multi_index(holes, values.shape)
    for _ in range(4):
        flat[places] = sum(flat[index] / len(neighbours) for index in neighbours)
    values[holes] = flat[places]


def _pair_sums(values: Array, axis: int) -> Array:
    lines = np.moveaxis(values, axis, 0)
    sums = lines[::2].copy(order="K")
    sums[: len(lines) // 2] += lines[1::2]
    return np.moveaxis(sums, 0, axis)
