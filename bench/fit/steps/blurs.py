"""Random PSFs, from none to 100 pixels wide, and the wrong guesses that people make of them."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import ndimage

import lqdeconv as lq

from ...scenes import Array, shake_kernel
from .scenes import log_uniform

_KINDS = {"shake": 0.35, "gaussian": 0.22, "disk": 0.15, "motion": 0.14, "other": 0.05, "no": 0.09}


def draw_blur(rng: Generator, wrong: bool) -> tuple[Array, Array]:
    """The true PSF, and the one that the user gives."""
    kind = rng.choice(list(_KINDS), p=list(_KINDS.values()))
    wide = log_uniform(rng, 1.5, 3.2) if rng.random() < 0.12 else 1
    true, guess = {
        "shake": _shake,
        "gaussian": _gaussian,
        "disk": _disk,
        "motion": _motion,
        "other": _other,
        "no": _sharp,
    }[kind](rng, wide)
    return _normalised(true, guess if wrong else true)


def draw_measured_shake(rng: Generator) -> tuple[Array, Array]:
    return _normalised(*_shake(rng, 1))


def draw_wide(rng: Generator, wrong: bool) -> tuple[Array, Array]:
    """One that leaves nothing for the finer half of the frequencies."""
    draw = (_gaussian, _gaussian, _disk, _disk, _other, _motion)[rng.integers(6)]
    true, guess = draw(rng, log_uniform(rng, 1.8, 4))
    return _normalised(true, guess if wrong else true)


def draw_slight(rng: Generator) -> tuple[Array, Array]:
    """So little blur that any smoothing does harm."""
    size = log_uniform(rng, 0.3, 0.8)
    shapes = lq.psf.gaussian(size), lq.psf.disk(1.6 * size), lq.psf.motion(4 * size, 200 * size)
    return _normalised(*[(*shapes, np.ones((1, 1)))[rng.integers(4)]] * 2)


def draw_lens(rng: Generator, wrong: bool) -> tuple[Array, Array]:
    """Of a microscope or a telescope."""
    true, guess = (_gaussian, _gaussian, _other)[rng.integers(3)](rng, 1)
    return _normalised(true, guess if wrong else true)


def turned_a_little(psf: Array, rng: Generator) -> Array:
    """A camera that rolls as it shakes draws another path in each part of the frame."""
    matrix = np.eye(2) + log_uniform(rng, 0.01, 0.08) * rng.normal(size=(2, 2))
    centre = np.array(ndimage.center_of_mass(psf))
    turned: Array = ndimage.affine_transform(psf, matrix, centre - matrix @ centre)
    return turned / float(turned.sum())


def draw_too_wide(rng: Generator, least: float, most: float) -> tuple[Array, Array]:
    """The guess that does the most harm, by a factor between these."""
    sigma = log_uniform(rng, 0.55, 2.5)
    true = lq.psf.gaussian(sigma) if rng.random() < 0.8 else lq.psf.disk(2 * sigma)
    guess = sigma * log_uniform(rng, least, most)
    return _normalised(
        true, lq.psf.gaussian(guess) if rng.random() < 0.85 else lq.psf.disk(2 * guess)
    )


def _normalised(true: Array, given: Array) -> tuple[Array, Array]:
    return true / true.sum(), given / given.sum()


def _shake(rng: Generator, wide: float) -> tuple[Array, Array]:
    path = shake_kernel(2 * int(rng.uniform(4, 16) * wide) + 1, int(rng.integers(1 << 30)))
    path = np.pad(path, 2)
    true = ndimage.gaussian_filter(path, rng.uniform(0, 0.65))
    # As measured or estimated: uneven along the path, softer or harder, with specks or pruned.
    uneven = np.exp(
        log_uniform(rng, 0.15, 1.2) * ndimage.gaussian_filter(rng.normal(size=path.shape), 0.8)
    )
    guess = ndimage.gaussian_filter(path, rng.uniform(0, 0.75)) * uneven
    guess += guess.max() * log_uniform(rng, 0.001, 0.03) * rng.normal(size=path.shape)
    guess = np.where(guess > guess.max() * log_uniform(rng, 0.01, 0.12), guess, 0)
    offset = np.subtract(ndimage.center_of_mass(guess), ndimage.center_of_mass(true))
    return ndimage.shift(true, offset, order=3), guess


def _gaussian(rng: Generator, wide: float) -> tuple[Array, Array]:
    sigma = log_uniform(rng, 0.45, 3.6) * wide
    true = lq.psf.gaussian(
        [sigma, sigma * (log_uniform(rng, 0.7, 1.4) if rng.random() < 0.1 else 1)]
    )
    if rng.random() < 0.2:
        return true, lq.psf.disk(2 * sigma * rng.lognormal(0, 0.15))
    return true, lq.psf.gaussian(min(sigma * rng.lognormal(0.18, 0.35), 14))


def _disk(rng: Generator, wide: float) -> tuple[Array, Array]:
    radius = log_uniform(rng, 1.3, 12) * wide
    true = lq.psf.disk(radius)
    if rng.random() < 0.3:
        return true, lq.psf.gaussian(min(radius / 2 * rng.lognormal(0.05, 0.2), 14))
    guess = lq.psf.disk(radius * rng.lognormal(0, log_uniform(rng, 0.02, 0.25)))
    return true, guess


def _motion(rng: Generator, wide: float) -> tuple[Array, Array]:
    length = log_uniform(rng, 4, 35) * wide
    angle = rng.uniform(0, 180) if rng.random() < 0.8 else rng.choice([0, 90])
    error = log_uniform(rng, 0.15, 1.6)
    true = lq.psf.motion(length, angle)
    if rng.random() < 0.4:
        true = ndimage.gaussian_filter(np.pad(true, 2), rng.uniform(0.2, 0.5))
    guess = lq.psf.motion(length * rng.lognormal(0, 0.13 * error), angle + rng.normal(0, 6 * error))
    return true, guess


def _other(rng: Generator, wide: float) -> tuple[Array, Array]:
    size = log_uniform(rng, 1, 4.5) * wide
    kind = rng.integers(3)
    if kind == 0:
        true = np.ones((2 * int(size) + 1,) * 2)
    elif kind == 1:
        true = lq.psf.airy(1.5 * size)
    else:
        places = np.arange(-int(3 * size), int(3 * size) + 1) / size
        true = (1 + np.add.outer(places**2, places**2)) ** -rng.uniform(2, 4)
    return true, lq.psf.gaussian(0.6 * size * rng.lognormal(0, 0.2))


def _sharp(rng: Generator, wide: float) -> tuple[Array, Array]:
    """A guess at a blur that is not there."""
    guess = (_gaussian, _gaussian, _disk, _motion)[rng.integers(4)](rng, 1)[0]
    return np.ones((1, 1)), guess


def transfer(psf: Array, side: int) -> Array:
    """The half spectrum on a periodic square, which may be smaller than the PSF."""
    grid = np.zeros((side, side), np.float32)
    np.add.at(grid, np.ix_(*((np.arange(n) - n // 2) % side for n in psf.shape)), psf)
    return np.asarray(np.fft.rfft2(grid, norm="ortho") * side, np.complex64)
