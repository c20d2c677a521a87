"""Fills untrusted pixels, so that every method can start from a complete image."""

from __future__ import annotations

import numpy as np

from ._checks import Array
from ._problem import Problem

_MOST_STEPS = 60
_TOLERANCE = 0.05  # of the noise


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


def match_blur(problem: Problem, holes: Array) -> None:
    """Give the (z, y, x) holes of the grid the values that a Wiener filter finds likeliest.

    A smooth fill is not a blurred scene, and would ring. This minimises y' (y - K wiener(y)) over
    the holes, by conjugate gradients.
    """
    fourier, volume = problem.fourier, problem.fourier.layout.volume
    places = (slice(None), *np.nonzero(holes))
    direction, blurred = fourier.planes("direction"), fourier.planes("blurred")

    def misfit(image: Array) -> Array:
        fourier.observe(image)
        fourier.solve(
            None, problem.gradient_penalty, problem.ridges.tolist(), None, blurred=blurred
        )
        fourier.settle()
        result: Array = volume(image)[places].astype(np.float64) - volume(blurred)[places]
        return result

    def dot(a: Array, b: Array) -> Array:
        products: Array = np.einsum("cn,cn->c", a, b)[:, None] + 1e-100
        return products

    residual = -misfit(problem.observed)
    search, change, size = residual.copy(), np.zeros_like(residual), dot(residual, residual)
    direction[...] = 0
    for _ in range(_MOST_STEPS):
        if (np.abs(residual).max(axis=1) < _TOLERANCE * problem.noise).all():
            break
        volume(direction)[places] = search
        response = misfit(direction)
        # The floor keeps rounding from passing for curvature.
        step = size / np.maximum(dot(search, response), 1e-6 * dot(search, search))
        change += step * search
        residual -= step * response
        previous, size = size, dot(residual, residual)
        search = residual + size / previous * search
    volume(problem.observed)[places] += change
