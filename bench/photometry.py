"""Generated skies and stacks for the manual, and what can be measured on them once restored."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

import lqdeconv as lq

from .report import Row, Table
from .scenes import Array

SKY, OFFSET, READ_NOISE = 400, 100, 2
SKY_NOISE = float(np.sqrt(SKY + READ_NOISE**2))
VOXEL = (0.25, 0.1, 0.1)  # microns
_STAR_CELL, _APERTURE, _ANNULUS = 32, 6, (9, 14)
_BEAD_CELL, _BEAD_FWHM, _GLOW = 24, 0.3, 10


def seeing() -> Array:
    return lq.psf.moffat(3.5)


def exposed(scene: Array, psf: Array, ground: float, rng: Generator) -> Array:
    """In photons, with nothing outside the frame."""
    light = signal.fftconvolve(scene, psf, "same").clip(0) + ground
    return np.asarray(rng.poisson(light) + rng.normal(0, READ_NOISE, light.shape), np.float32)


def starry_sky(side: int, rng: Generator) -> Array:
    """A two-armed galaxy behind stars of all brightnesses, without the sky's own light."""
    y, x = np.indices((side, side)) - side / 2
    radius, angle = np.hypot(1.25 * y, x) + 1, np.arctan2(1.25 * y, x)
    arms = (1 + np.cos(2 * angle - 7 * np.log(radius))) ** 3 / 8
    knots = ndimage.gaussian_filter(rng.standard_normal(arms.shape), 1.3)
    disc = (0.15 + arms * np.exp(0.6 * knots / knots.std())) * np.exp(-9 * radius / side)
    scene = SKY_NOISE * (150 * disc + 300 * np.exp(-radius / 3))
    count = side**2 // 250
    fluxes = np.minimum(100 * (1 + rng.pareto(0.7, count)), 5e4)
    scene.flat[rng.integers(scene.size, size=count)] += SKY_NOISE * fluxes
    return np.asarray(scene)


def _cells(image: Array, side: int) -> Array:
    """(cell, [z,] y, x): the squares that tile the last two axes."""
    *depth, height, width = image.shape
    cut = image.reshape(*depth, height // side, side, width // side, side)
    return np.moveaxis(cut, (-4, -2), (0, 1)).reshape(-1, *depth, side, side)


def stars() -> Table:
    """One star to a cell, at a random fraction of a pixel."""
    rng, psf, along = np.random.default_rng(0), seeing(), 32
    levels = np.array([5, 20, 100, 1000])  # of the peak, in units of the sky's noise
    peaks = rng.permutation(np.resize(levels, along**2))
    fluxes = peaks * SKY_NOISE / psf.max()
    places = _STAR_CELL / 2 + rng.uniform(-0.5, 0.5, (2, along**2, 1, 1))
    offsets = np.indices((_STAR_CELL,) * 2)[:, None] - places
    points = fluxes[:, None, None] * (1 - np.abs(offsets)).clip(0).prod(axis=0)
    scene = np.block([list(row) for row in points.reshape(along, along, *points.shape[1:])])
    frame, distance = exposed(scene, psf, SKY, rng), np.hypot(*offsets)
    annulus = (distance > _ANNULUS[0]) & (distance < _ANNULUS[1])

    def measured(image: Array) -> Array:
        cells = _cells(image, _STAR_CELL).astype(float)
        light = cells - cells.mean((1, 2), where=annulus, keepdims=True)
        return np.asarray(light.sum((1, 2), where=distance < _APERTURE))

    exact = measured(signal.fftconvolve(scene, psf, "same"))
    results = {
        "result": lq.deconvolve(frame, psf),
        "sky subtracted": lq.deconvolve(frame - SKY, psf),
        "PSF from the stars": lq.deconvolve(frame, lq.psf.from_points(frame)),
    }
    shares = {"frame": measured(frame) / exact}  # corrected for the light outside the aperture
    shares |= {name: measured(result) / fluxes for name, result in results.items()}
    rows = [
        {"peak over noise": int(level)}
        | {name: _spread(values[peaks == level]) for name, values in shares.items()}
        for level in levels
    ]
    return Table("Aperture flux of stars, as a percentage of the truth", rows)


def beads() -> Table:
    """One Gaussian bead to a cell, in the middle plane of a widefield stack."""
    rng, along, depth = np.random.default_rng(0), 10, 32
    psf = lq.psf.widefield(1.2, 0.52, VOXEL, index=1.33)
    levels, middle = np.array([30, 100, 1000]), _BEAD_CELL // 2  # photons at the blurred peak
    peaks = rng.permutation(np.resize(levels, along**2))
    sigmas = _BEAD_FWHM / np.sqrt(8 * np.log(2)) / np.array(VOXEL)
    fluxes = peaks / ndimage.gaussian_filter(psf, sigmas).max()
    scene = np.zeros((depth, along * _BEAD_CELL, along * _BEAD_CELL))
    scene[depth // 2, middle::_BEAD_CELL, middle::_BEAD_CELL] = fluxes.reshape(along, along)
    stack = exposed(ndimage.gaussian_filter(scene, sigmas), psf, _GLOW, rng) + OFFSET
    result, told = (
        lq.deconvolve(stack, psf, method, spacing=VOXEL)
        for method in ("fast", lq.Counts(background=OFFSET + _GLOW))
    )
    box = np.s_[:, depth // 2 - 4 : depth // 2 + 5, *(np.s_[middle - 4 : middle + 5],) * 2]
    shares = {
        name: _cells(image - np.median(image), _BEAD_CELL)[box].sum((1, 2, 3)) / fluxes
        for name, image in (("flux", result), ("flux, background given", told))
    }
    rows = []
    for level in levels:
        row: Row = {"photons at the peak": int(level)}
        row |= {name: _spread(values[peaks == level]) for name, values in shares.items()}
        for name, image in (("before", stack), ("after", result)):
            bead = _cells(image, _BEAD_CELL)[peaks == level].mean(axis=0)
            across, down = _width(bead[depth // 2, middle]), _width(bead[:, middle, middle])
            row[f"FWHM {name}, x and z"] = f"{VOXEL[2] * across:.2f}, {VOXEL[0] * down:.2f}"
        rows.append(row)
    return Table("Beads: flux in a box as a percentage of the truth, and size in microns", rows)


def _spread(ratios: Array) -> str:
    return f"{100 * ratios.mean():.1f} ± {100 * ratios.std():.1f}"


def _width(profile: Array) -> float:
    """At half its height, in voxels."""
    fine = np.interp(np.arange(0, len(profile), 0.01), np.arange(len(profile)), profile)
    return 0.01 * int(np.count_nonzero(fine > (fine.min() + fine.max()) / 2))


def tables() -> Iterator[Table]:
    yield stars()
    yield beads()
