"""The signal-to-noise ratio of a blurred image at each frequency, as a power law."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._fourier import Shape
from .._survey.noise import scattered
from .problem import Problem

# Sides of a tile, by the number of spatial axes, and tiles to a frame.
_SIDES = {1: 512, 2: 64, 3: 32}
_TILES = 16
_RINGS = 12
_POWERS = np.linspace(0.7, 1.8, 12)


class Periodogram(NamedTuple):
    """The mean power spectrum of some (z, y, x) tiles."""

    sides: tuple[int, ...]
    power: Array

    @classmethod
    def of(cls, pieces: Sequence[Array]) -> Periodogram:
        tiles, sides = np.array(pieces), pieces[0].shape
        window = functools.reduce(np.multiply, np.ix_(*(np.hanning(n + 2)[1:-1] for n in sides)))
        tiles -= tiles.mean((1, 2, 3), keepdims=True)
        axes = [axis + 1 for axis in range(3) if sides[axis] > 1 or axis == 2]
        powers = np.abs(np.fft.rfftn(tiles * window, axes=axes)) ** 2
        # A hot pixel fills its tile's spectrum, and would pass for detail in the whole frame.
        floors = np.median(powers.reshape(len(powers), -1), axis=1)
        power = powers[floors <= 3 * np.median(floors)].mean(axis=0)
        return cls(sides, power / float(np.sum(window**2)))


def fitted_tiles(frame: Shape, ndim: int) -> list[tuple[slice, ...]]:
    """Where in a frame the spectrum is measured."""
    sides = [min(size, _SIDES[ndim]) for size in frame]
    counts = tuple(size // side for size, side in zip(frame, sides, strict=True))
    corners = np.transpose(scattered(_TILES, counts)) * sides
    return [tuple(map(slice, corner.tolist(), (corner + sides).tolist())) for corner in corners]


def fit_power_law(problem: Problem, spectrum: Periodogram) -> tuple[float, float]:
    """The rho and power for which 1 / snr = rho |gradient|^(2 power) best explains the spectrum."""
    sides = spectrum.sides
    ridge = float(problem.ridges[0])
    # Across a few planes, the window leaks more than the blur lets through.
    extents = zip(sides, problem.blur.taps.shape, strict=True)
    if max(sides) < 16 or any(1 < side < min(taps, 16) for side, taps in extents):
        return ridge, 1.0
    frequencies = np.ix_(*map(np.fft.fftfreq, sides[:2]), np.fft.rfftfreq(sides[2]))
    pairs = zip(problem.axis_weights, frequencies, strict=True)
    roughness = np.sum(
        np.broadcast_arrays(*((2 * w * np.sin(np.pi * f)) ** 2 for w, f in pairs)), 0
    )
    # The lowest frequencies are mostly leakage from the window.
    used = roughness > (4 * np.pi / max(sides)) ** 2
    ring = (np.sqrt(roughness[used] / roughness.max()) * (_RINGS - 1e-9)).astype(int)
    excess = spectrum.power[used] / problem.noise[0] ** 2 - 1
    measured = np.bincount(ring, excess, _RINGS)
    gain = problem.blur.power(sides)[..., : sides[2] // 2 + 1][used]
    models = np.array([np.bincount(ring, gain * roughness[used] ** -p, _RINGS) for p in _POWERS])
    # Rings count by how far they stand out of the noise.
    counts = np.bincount(ring, minlength=_RINGS)
    valid = (measured > 0.5 * counts) & (models[0] > 0)
    if valid.sum() < 3:
        return ridge, 1.0
    weights = (measured[valid] / (measured[valid] + counts[valid])) ** 2 * np.sqrt(counts[valid])
    logs = np.log(models[:, valid] / measured[valid])
    levels = np.average(logs, 1, weights)
    best = np.average((logs - levels[:, None]) ** 2, 1, weights).argmin()
    # A fit to a few tiles can mislead, so the general rule has a say too.
    share = 0.6
    rho = (
        np.exp(share * levels[best]) * ridge ** (1 - share) * problem.tuned("wiener")["caution"][0]
    )
    return float(rho), float(1 + share * (_POWERS[best] - 1))
