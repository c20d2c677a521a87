"""Fills untrusted pixels to suit the blur, so that a method can start from a complete image."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .problem import Problem

_MOST_STEPS, _MARGIN_STEPS = 60, 4
_MARGIN_CAUTION = 8  # times the ridge, so that the margin is not bent to explain noise
_TOLERANCE = 0.05  # of the noise


def wiener_blur(problem: Problem, image: Array, ridges: Sequence[float], out: Array) -> None:
    """out = K wiener(image): the part of the image that a blurred scene explains."""
    fourier = problem.fourier
    fourier.observe(image)
    fourier.solve(None, problem.gradient_penalty, ridges, None, blurred=out)
    fourier.settle()


def undo_fade(problem: Problem, levels: Array) -> None:
    """For a frame that was blurred with these levels, in the image's units, outside it.

    Adds the light of a scene that goes on instead, since a step along every edge would ring.
    """
    fourier, y, (basis, offsets, scale) = problem.fourier, problem.observed, problem.units
    outside = (basis @ (levels - offsets) / scale).astype(y.dtype)[:, None, None]
    x, blurred = fourier.planes("direction"), fourier.planes("blurred")
    _, height, width = problem.frame
    inside = np.s_[:, :height, :width]
    x[...], x[inside] = 0, 1
    fourier.convolve(x, blurred)
    fourier.settle()
    x[inside] = (y[inside] - outside) / np.maximum(blurred[inside], 0.1)
    for lines, size in ((x.T, width), (x.swapaxes(0, 1), height)):
        seam = (size + len(lines)) // 2
        lines[size:seam], lines[seam:] = lines[size - 1], lines[0]
    x[inside] = 0
    fourier.convolve(x, blurred)
    fourier.settle()
    y[inside] += blurred[inside]


def match_margin(problem: Problem) -> None:
    """With no noise to hide it, the PSF's zeros make a predicted margin's least error ring."""
    margin = np.ones(problem.fourier.layout.shape, bool)
    margin[tuple(map(slice, problem.frame))] = False
    match_blur(problem, margin, _MARGIN_STEPS, _MARGIN_CAUTION)


def match_blur(
    problem: Problem, holes: Array, steps: int = _MOST_STEPS, caution: float = 1
) -> None:
    """Give the holes of the grid the values that a Wiener filter finds likeliest.

    A smooth fill is not a blurred scene, and would ring. This minimises y' (y - K wiener(y)) over
    the holes, by conjugate gradients. They are (z, y, x), or that for each sensor channel.
    """
    fourier, basis = problem.fourier, problem.units.basis
    direction, blurred = fourier.planes("direction"), fourier.planes("blurred")
    holes = holes.reshape(-1, *direction.shape[1:])
    rows, columns = np.nonzero(holes.any(axis=0))
    if not rows.size:
        return
    free = holes[:, rows, columns]
    is_partial = not free.all()
    pitches = np.array(direction.strides) // direction.itemsize
    places = np.add.outer(np.arange(len(basis)) * pitches[0], rows * pitches[1] + columns)

    def misfit(image: Array, values: Array) -> Array:
        wiener_blur(problem, image, (caution * problem.ridges).tolist(), blurred)
        result: Array = values - _flat(blurred).take(places)
        if is_partial:
            result = np.einsum("ab,bn->an", basis, np.einsum("ba,bn->an", basis, result) * free)
        return result

    def dot(a: Array, b: Array) -> float:
        return float(np.einsum("cn,cn->", a, b)) + 1e-100

    values = problem.observed[:, rows, columns].astype(np.float64)
    residual = -misfit(problem.observed, values)
    search, size = residual.copy(), dot(residual, residual)
    direction[...] = 0
    for _ in range(steps):
        if (np.abs(residual).max(axis=1) < _TOLERANCE * problem.noise).all():
            break
        _flat(direction)[places] = search
        response = misfit(direction, search)
        # The floor keeps rounding from passing for curvature.
        step = size / max(dot(search, response), 1e-6 * dot(search, search))
        values += step * search
        residual -= step * response
        previous, size = size, dot(residual, residual)
        search = residual + size / previous * search
    problem.observed[:, rows, columns] = values


def _flat(planes: Array) -> Array:
    """The planes' memory with the padding between rows, as one axis: far quicker to index."""
    last = int(np.dot(np.subtract(planes.shape, 1), planes.strides)) // planes.itemsize
    return np.lib.stride_tricks.as_strided(planes, (last + 1,), (planes.itemsize,))
