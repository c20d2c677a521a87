"""Means of a round pattern, known along its radius, over pixels and disks."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Array

_PANEL_NODES = 16
_PANEL_CYCLES = 3.5
_BLOCK = 1 << 19
# Multiplications that take some seconds. More would look like a hang.
_MOST_WORK = 4e10
_WORK_OF_A_SAMPLE = 400


def check_work(multiplications: float) -> None:
    if not multiplications <= _MOST_WORK:
        raise ValueError(
            "this PSF spans too many wavelengths to compute; check that wavelength, spacing and "
            "depth are in one unit, or give a smaller shape"
        )


def nodes(cycles: float) -> tuple[Array, Array]:
    """Gauss's places in 0..1 and weights, for the mean of a wave with up to so many cycles."""
    check_work(cycles * 1e6)
    panels = max(1, math.ceil(cycles / _PANEL_CYCLES))
    count = min(_PANEL_NODES, math.ceil(3.6 * cycles / panels + 1.5)) if cycles else 1
    places, weights = np.polynomial.legendre.leggauss(count)
    tiled = (np.arange(panels)[:, None] + (places + 1) / 2).ravel()
    return tiled / panels, np.tile(weights, panels) / (2 * panels)


def pixel_means(
    profiles: Array, step: float, band: float, pixel: tuple[float, float], reach: tuple[int, int]
) -> Array:
    """(planes, y, x) from (radii, planes), which hold no frequency above `band`."""
    (down, down_weights), (across, across_weights) = (nodes(side * band) for side in pixel)
    dy, dx = (each.ravel() - 0.5 for each in np.meshgrid(down, across, indexing="ij"))
    y, x = (each.ravel() for each in np.indices((reach[0] + 1, reach[1] + 1)))
    means = _means(
        profiles,
        (y * (pixel[0] / step), x * (pixel[1] / step)),
        (dy * (pixel[0] / step), dx * (pixel[1] / step)),
        np.outer(down_weights, across_weights).ravel(),
    )
    quadrant = means.T.reshape(-1, reach[0] + 1, reach[1] + 1)
    return np.pad(quadrant, [(0, 0), (reach[0], 0), (reach[1], 0)], "reflect")


def disk_means(profiles: Array, step: float, band: float, radius: float, count: int) -> Array:
    """The means over disks that are centred on the first `count` radii."""
    shares, weights = nodes(radius * band + 0.5)
    turns = math.ceil(math.pi * radius * band) + 4
    offsets = np.outer(
        shares * radius / step, np.exp(1j * np.pi * (np.arange(turns) + 0.5) / turns)
    )
    return _means(
        profiles,
        (np.zeros(count), np.arange(count)),
        (offsets.imag.ravel(), offsets.real.ravel()),
        np.repeat(2 * shares * weights / turns, turns),
    )


def _means(
    profiles: Array, centres: tuple[Array, Array], offsets: tuple[Array, Array], weights: Array
) -> Array:
    """For each centre, a weighted sum of the profiles at offsets from it, in radial steps."""
    from scipy.sparse import csr_array

    count, planes = len(centres[0]), profiles.shape[1]
    check_work(count * len(weights) * (_WORK_OF_A_SAMPLE + 4 * planes))
    means, rows = np.empty((count, planes)), max(1, _BLOCK // len(weights))
    for start in range(0, count, rows):
        y, x = (c[start : start + rows, None] + o for c, o in zip(centres, offsets, strict=True))
        beyond, inner = np.modf(np.sqrt(y * y + x * x))
        shares = np.hstack([(1 - beyond) * weights, beyond * weights])
        columns = np.hstack([inner, inner + 1]).astype(np.intp)
        starts = np.arange(len(shares) + 1) * shares.shape[1]
        matrix = csr_array((shares.ravel(), columns.ravel(), starts), (len(shares), len(profiles)))
        means[start : start + rows] = matrix @ profiles
    return means
