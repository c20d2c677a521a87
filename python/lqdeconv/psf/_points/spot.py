"""The place, width and height of one peak, from a Gaussian fitted to it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array

_FWHM_PER_SIGMA = 2.3548
_LONGEST_WALK = 64
_MOST_STEPS = 15
_MOST_SAMPLES = 8000
_SIGMAS = (0.3, 40.0)


class Spot(NamedTuple):
    centre: Array
    fwhm: Array  # Along each axis.
    height: float
    ground: float
    misfit: float  # The RMS residual, as a share of the height.

    def window(self, widths: float, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """The part of an image within so many FWHM."""
        return _window(self.centre, widths * self.fwhm, shape)

    def distances(self, window: tuple[slice, ...]) -> Array:
        """From the centre, in FWHM."""
        axes = zip(np.ogrid[window], self.centre, self.fwhm, strict=True)
        return np.asarray(np.sqrt(sum(((at - centre) / width) ** 2 for at, centre, width in axes)))


def fitted(values: Array, smooth: Array, place: Array) -> Spot | None:
    """By Gauss-Newton steps, on a level ground, in a window that follows the width."""
    ndim = values.ndim
    centre = place.astype(np.float64)
    sigma = np.array([_rough_sigma(smooth, place, axis) for axis in range(ndim)])
    for step in range(_MOST_STEPS):
        if step < _MOST_STEPS // 2:  # A window that goes on changing can keep the fit swinging.
            window = _thinned(_window(centre, 2.7 * sigma + 1, values.shape))
            data = values[window].ravel().astype(np.float64)
            places = np.mgrid[window].reshape(ndim, -1)
        offsets = (places - centre[:, None]) / sigma[:, None]
        bell = np.exp(-0.5 * (offsets**2).sum(axis=0))
        varying = bell - bell.mean()
        height = float(varying @ data / (varying @ varying + 1e-12))
        if height <= 0:
            return None
        ground = float(data.mean() - height * bell.mean())
        residual = (data - ground) / height - bell
        slopes = np.vstack([bell * offsets, bell * offsets**2, bell, np.ones_like(bell)])
        change = np.linalg.solve(slopes @ slopes.T + 1e-4 * np.eye(len(slopes)), slopes @ residual)
        change = change[: 2 * ndim].clip(-0.4, 0.4)
        centre, sigma = centre + sigma * change[:ndim], sigma * np.exp(change[ndim:])
        inside = ((centre >= 0) & (centre <= np.array(values.shape) - 1)).all()
        if not inside or sigma[-2:].min() < _SIGMAS[0] or sigma.max() > _SIGMAS[1]:
            return None
        # Planes may be so far apart that a bead is in one alone.
        change[ndim:][sigma < _SIGMAS[0]] = 0
        sigma = sigma.clip(_SIGMAS[0])
        if np.abs(change).max() < 0.005:
            return Spot(centre, _FWHM_PER_SIGMA * sigma, height, ground, float(residual.std()))
    return None


def _window(centre: Array, reach: Array, shape: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(
        slice(max(0, round(at - far)), min(length, round(at + far) + 1))
        for at, far, length in zip(centre.tolist(), reach.tolist(), shape, strict=True)
    )


def _thinned(window: tuple[slice, ...]) -> tuple[slice, ...]:
    side = _MOST_SAMPLES ** (1 / len(window))
    return tuple(slice(s.start, s.stop, math.ceil((s.stop - s.start) / side)) for s in window)


def _rough_sigma(smooth: Array, place: Array, axis: int) -> float:
    """From how soon the line through a peak falls half way to its lower quartile."""
    line, at = smooth[(*place[:axis], slice(None), *place[axis + 1 :])], place[axis]
    sides = [line[at : at + _LONGEST_WALK], line[at::-1][:_LONGEST_WALK]]
    ordered = np.sort(np.concatenate(sides))
    half = (line[at] + ordered[len(ordered) // 4]) / 2
    steps = min((int(np.argmax(side < half)) or _LONGEST_WALK) for side in sides)
    return max(1.0, 0.7 * (steps - 0.5))
