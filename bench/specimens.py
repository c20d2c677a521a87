"""Generated fluorescent specimens, in two or three dimensions, and their exposure."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from .scenes import Array
from .workloads import Case

BACKGROUND = 0.02  # of the brightest part


def specimen(shape: tuple[int, ...], spacing: tuple[float, ...], rng: Generator) -> Array:
    """Speckled nuclei, fibres and vesicles on a dark ground, in 0..1. `spacing` is in microns."""
    field = float(np.prod(np.multiply(shape, spacing)[-2:]))  # in square microns
    layers = max(shape[0] * spacing[0] / 4, 1) if len(shape) == 3 else 1
    thin = _fibres(shape, spacing, round(layers * field / 60) + 2, rng)
    points = np.zeros(shape, np.float32)
    points.flat[rng.integers(points.size, size=round(layers * field / 8))] = 1
    light = 0.35 * _nuclei(shape, spacing, round(layers * field / 150) + 1, rng)
    for seeds, width, brightness in ((thin, 0.09, 0.7), (points, 0.14, 1)):
        spread = ndimage.gaussian_filter(seeds, np.divide(width, spacing))
        light = np.maximum(light, brightness * spread / np.median(spread[seeds > 0]))
    return np.asarray(BACKGROUND + (1 - BACKGROUND) * np.minimum(light, 1), np.float32)


def _nuclei(
    shape: tuple[int, ...], spacing: tuple[float, ...], count: int, rng: Generator
) -> Array:
    axes = np.ix_(
        *(step * np.arange(n, dtype="f4") for n, step in zip(shape, spacing, strict=True))
    )
    inside = np.zeros(shape, bool)
    for _ in range(count):
        offsets = ((axis - rng.uniform(0, axis.max())) / rng.uniform(1.5, 3) for axis in axes)
        inside |= sum(offset**2 for offset in offsets) < 1
    speckle = rng.standard_normal(shape, np.float32)
    speckle = ndimage.gaussian_filter(speckle, np.divide(0.25, spacing))
    return np.asarray(inside * np.exp(0.35 * speckle / speckle.std()))


def _fibres(
    shape: tuple[int, ...], spacing: tuple[float, ...], count: int, rng: Generator
) -> Array:
    """Curves, a voxel wide, that bend slowly and lie mostly along the coverslip."""
    drawn, steps, step = np.zeros(shape, np.float32), 600, 0.04
    for _ in range(count):
        heading = rng.standard_normal(len(shape)) + rng.normal(0, 0.05, (steps, len(shape))).cumsum(
            0
        )
        heading[:, :-2] *= 0.25
        path = np.cumsum(step * heading / np.linalg.norm(heading, axis=1, keepdims=True), axis=0)
        voxels = np.rint((path - path[steps // 2]) / spacing + rng.uniform(0, shape)).astype(int)
        drawn[tuple(voxels[((voxels >= 0) & (voxels < shape)).all(axis=1)].T)] = 1
    return drawn


def exposure(
    shape: tuple[int, ...], spacing: tuple[float, ...], psf: Array, photons: float, seed: int
) -> Case:
    """A specimen that goes on past every edge, counted in units of its brightest part's photons."""
    rng = np.random.default_rng(seed)
    scene = specimen(tuple(np.add(shape, psf.shape) - 1), spacing, rng)
    light = signal.fftconvolve(scene, psf.astype(np.float32), "valid")
    observed = rng.poisson(photons * light.clip(0)) / photons
    frame = tuple(
        np.s_[taps // 2 : taps // 2 + n] for taps, n in zip(psf.shape, shape, strict=True)
    )
    return Case(scene[frame], observed.astype(np.float32), psf)
