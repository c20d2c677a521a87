"""Fills untrusted pixels to suit the blur, so that a method can start from a complete image."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._base.native import core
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
    fourier.combine([], x)
    x[inside] = 1
    fourier.convolve(x, blurred)
    fourier.settle()
    for edge in (np.s_[:, [0, height - 1], :width], np.s_[:, :height, [0, width - 1]]):
        x[edge] = (y[edge] - outside) / np.maximum(blurred[edge], 0.1)
    for lines, size in ((x.T, width), (x.swapaxes(0, 1), height)):
        seam = (size + len(lines)) // 2
        lines[size:seam], lines[seam:] = lines[size - 1], lines[0]
    fourier.combine([], x[inside])
    fourier.convolve(x, blurred)
    fourier.combine([(1, y[inside]), (1, blurred[inside])], y[inside])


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
    fourier, y, basis = problem.fourier, problem.observed, problem.units.basis
    search = core.HoleSearch(holes.reshape(-1, *y.shape[1:]), basis.ravel().tolist(), len(y))
    if search.is_empty:
        return
    direction, blurred = fourier.planes("direction"), fourier.planes("blurred")
    ridges, enough = (caution * problem.ridges).tolist(), _TOLERANCE * problem.noise
    fourier.combine([], direction)
    wiener_blur(problem, y, ridges, blurred)
    residuals = search.start(y, blurred, direction)
    for _ in range(steps):
        if np.less(residuals, enough).all():
            break
        wiener_blur(problem, direction, ridges, blurred)
        residuals = search.step(y, blurred, direction)
