"""Random scenes of counted light, in one to three dimensions, and their exposures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

import lqdeconv as lq

from ..scenes import Array

_FRAMES = {1: (1000,), 2: (136, 136), 3: (20, 40, 40)}


class Exposure(NamedTuple):
    truth: Array
    observed: Array
    psf: Array
    softening: float  # of the asinh stretch under which it is judged; 0 for none
    sky: float = 0.0

    def gain(self, result: Array) -> float:
        def view(image: Array) -> Array:
            if not self.softening:
                return image
            # Astronomers look at a star's image, not at the one pixel that holds its light.
            return np.asarray(
                np.arcsinh(ndimage.gaussian_filter(image - self.sky, 0.7) / self.softening)
            )

        before, after = (
            np.mean((view(x) - view(self.truth)) ** 2) for x in (self.observed, result)
        )
        return float(10 * np.log10(before / after))


def _between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _clouds(rng: Generator, shape: tuple[int, ...], size: float) -> Array:
    values = ndimage.gaussian_filter(rng.standard_normal(shape, np.float32), size, mode="wrap")
    return np.asarray((values - values.mean()) / values.std())


def _points(rng: Generator, shape: tuple[int, ...], count: int, fluxes: Array) -> Array:
    scene = np.zeros(shape)
    scene.flat[rng.integers(scene.size, size=count)] = fluxes
    return scene


def _spots(rng: Generator, shape: tuple[int, ...]) -> Array:
    count = max(
        round(np.prod(shape) / _between(rng, 300, 5000) * (20 if len(shape) == 1 else 1)), 2
    )
    scene = _points(rng, shape, count, rng.lognormal(0, 0.5, count))
    return np.asarray(ndimage.gaussian_filter(scene, _between(rng, 0.45, 1.6)))


def _fibres(rng: Generator, shape: tuple[int, ...]) -> Array:
    scene = np.zeros(shape)
    for _ in range(round(_between(rng, 3, 25))):
        heading = rng.normal(size=len(shape)) + rng.normal(0, 0.06, (500, len(shape))).cumsum(0)
        path = np.cumsum(0.4 * heading / np.linalg.norm(heading, axis=1, keepdims=True), axis=0)
        places = (path + rng.uniform(0, shape)).astype(int) % shape
        np.add.at(scene, tuple(places.T), rng.lognormal(0, 0.4))
    return np.asarray(ndimage.gaussian_filter(scene, _between(rng, 0.5, 1.3)))


def _cells(rng: Generator, shape: tuple[int, ...]) -> Array:
    inside = _clouds(rng, shape, _between(rng, 4, 16)) > rng.uniform(0.3, 1.3)
    texture = np.exp(_between(rng, 0.05, 0.5) * _clouds(rng, shape, _between(rng, 0.8, 5)))
    return np.asarray(ndimage.gaussian_filter(inside * texture, rng.uniform(0, 0.8)))


def _walls(rng: Generator, shape: tuple[int, ...]) -> Array:
    size = _between(rng, 4, 12)
    distance = _clouds(rng, shape, size) - rng.uniform(0, 0.8)
    return np.asarray(np.exp(-((distance * size / _between(rng, 0.45, 1.5)) ** 2)))


def _mixture(rng: Generator, shape: tuple[int, ...]) -> Array:
    parts = (kind(rng, shape) for kind in (_cells, _spots, _fibres if len(shape) > 1 else _decays))
    return np.asarray(sum(rng.random() * part / (part.max() + 1e-9) for part in parts))


def _decays(rng: Generator, shape: tuple[int, ...]) -> Array:
    count = int(rng.integers(1, 6))
    starts = _points(rng, shape, count, rng.lognormal(0, 0.5, count))
    return np.asarray(signal.lfilter([1], [1, -np.exp(-1 / _between(rng, 8, 150))], starts))


def _sky(rng: Generator, shape: tuple[int, ...], noise: float) -> Array:
    count = round(_between(rng, 10, 500))
    scene = _points(
        rng, shape, count, np.minimum(15 * noise * (1 + rng.pareto(0.7, count)), 1e5 * noise)
    )
    if rng.random() < 0.4:
        distance = np.hypot(*(np.indices(shape) - rng.uniform(0.3, 0.7) * shape[0]))
        arms = rng.uniform(0.2, 0.6) * _clouds(rng, shape, _between(rng, 1.2, 5))
        scene += noise * _between(rng, 10, 300) * np.exp(arms - distance / _between(rng, 10, 40))
    return scene


def _psf(rng: Generator, ndim: int, error: float) -> tuple[Array, Array]:
    """The true PSF, and one that is wider by this factor."""
    size, is_other = _between(rng, 1.1, 3), rng.random() < 0.5

    def of_width(factor: float) -> Array:
        if ndim == 3:
            lens = lq.psf.confocal if is_other else lq.psf.widefield
            voxel = (0.36 / size**0.6, *(0.14 / size**0.6,) * 2)
            psf: Array = lens(
                1.25,
                0.53 * factor,
                voxel,
                index=1.4,
                shape=(13, 15, 15) if is_other else (19, 23, 23),
            )
            return psf
        if ndim == 2 and is_other:
            return lq.psf.moffat(2 * size * factor)
        return lq.psf.gaussian([size * factor * (2 if ndim == 1 else 1)] * ndim)

    true = of_width(1)
    return true, true if error == 1 else of_width(error)


def random_exposure(rng: Generator, ndim: int) -> Exposure:
    """With the offset taken out, which makes no difference to the method."""
    psf, given = _psf(rng, ndim, rng.lognormal(0, 0.05) if rng.random() < 0.3 else 1)
    shape, softening = tuple(np.add(_FRAMES[ndim], psf.shape) - 1), 0.0
    if ndim == 2 and rng.random() < 0.25:
        ground = _between(rng, 10, 2000)
        scene, softening = _sky(rng, shape, ground**0.5), 3 * ground**0.5
        light = signal.fftconvolve(scene, psf, "valid")
    else:
        kinds = (_spots, _cells, _walls, _mixture, _fibres if ndim > 1 else _decays, _cells)
        scene = kinds[rng.integers(len(kinds))](rng, shape) + 1e-9
        light, peak = signal.fftconvolve(scene, psf, "valid"), _between(rng, 25, 10_000)
        scale, ground = peak / light.max(), peak * _between(rng, 0.002, 0.1)
        scene, light = scale * scene, scale * light
    observed = rng.poisson(light.clip(0) + ground) + rng.normal(
        -ground, _between(rng, 0.5, 4), light.shape
    )
    frame = tuple(np.s_[k // 2 : k // 2 + n] for k, n in zip(psf.shape, light.shape, strict=True))
    return Exposure(scene[frame], observed.astype(np.float32), given, softening)
