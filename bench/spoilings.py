"""Input as people have it: each suite breaks the model of an exact PSF and white noise."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image
from scipy import ndimage, signal

import lqdeconv as lq

from .scenes import Array, observe, shake_kernel
from .specimens import exposure
from .workloads import NOISE, Case

# Of a sharp colour photograph, and the case's number, which picks its blur and seeds its noise.
Spoiling = Callable[[Array, int], Case]
_LUMA = np.array([0.299, 0.587, 0.114])


def guessed(photo: Array, number: int) -> Case:
    """The PSF is too wide, of the wrong kind, at the wrong angle or too narrow."""
    true, guess = (
        (lq.psf.gaussian(1.6), lq.psf.gaussian(2.0)),
        (lq.psf.disk(3.5), lq.psf.gaussian(2.0)),
        (lq.psf.motion(13, 25), lq.psf.motion(14, 32)),
        (lq.psf.disk(4.5), lq.psf.disk(4)),
    )[number % 4]
    return Case(*observe(photo @ _LUMA, true, NOISE / 2, number), guess)


def jpeg(photo: Array, number: int) -> Case:
    psf = _blur(number)
    truth, observed = observe(photo @ _LUMA, psf, NOISE / 4, number)
    return Case(truth, _compressed(observed, (70, 90, 80)[number % 3]), psf)


def grain(photo: Array, number: int) -> Case:
    """Noise whose neighbouring pixels are alike, as on film or after resampling."""
    psf = _blur(number)
    truth, blurred = observe(photo @ _LUMA, psf, 0, number)
    white = np.random.default_rng(number).standard_normal(blurred.shape)
    noise = ndimage.gaussian_filter(white, (0.6, 1.0, 0.8)[number % 3])
    return Case(truth, _eight_bits(blurred + 1.5 * NOISE * noise / noise.std()), psf)


def camera(photo: Array, number: int) -> Case:
    """The blur acts on light; then come photon noise, a Bayer mosaic, a tone curve and JPEG."""
    psf, gamma, full_well = _blur(number), 2.2, 4000
    truth, _ = observe(photo, psf, 0, number)
    light = signal.fftconvolve(photo**gamma, psf[..., None], "valid").clip(0)
    sensed = np.random.default_rng(number).poisson(full_well * light) / full_well
    sites = np.indices(sensed.shape[:2]) % 2
    sampled = sites.sum(axis=0)[..., None] == np.arange(3)
    tent = np.outer([1.0, 2, 1], [1, 2, 1])[..., None]
    total, weight = (ndimage.convolve(a, tent) for a in (sensed * sampled, 1.0 * sampled))
    developed = np.where(sampled, sensed, total / weight) ** (1 / gamma)
    return Case(truth, _compressed(developed, 92), psf)


def bars(photo: Array, number: int) -> Case:
    return with_bars(_plain(photo, number), (0.12, 0.06, 0.16)[number % 3], axis=number % 2)


def lights(photo: Array, number: int) -> Case:
    return with_lights(_plain(photo, number), number)


def counted(photo: Array, number: int) -> Case:
    """A fluorescent specimen of the photograph's size, from dim to bright."""
    spacing = (0.065, 0.065)
    psf = lq.psf.widefield((1.0, 0.75)[number % 2], 0.52, spacing, shape=(25, 25))
    shape = (photo.shape[0] - 24, photo.shape[1] - 24)
    return exposure(shape, spacing, psf, (100, 2000, 500, 200)[number % 4], number)


SUITES: dict[str, Spoiling] = {
    "guessed PSF": guessed,
    "JPEG": jpeg,
    "grain": grain,
    "camera": camera,
    "bars": bars,
    "lights": lights,
    "counted light": counted,
}


def with_bars(case: Case, share: float, axis: int = 0) -> Case:
    """Black bars over two opposite edges, added after the blur. Only the picture is scored."""
    width = round(share * case.observed.shape[axis])
    picture = (*[np.s_[:]] * axis, np.s_[width:-width])
    observed = np.zeros_like(case.observed)
    observed[picture] = case.observed[picture]
    return replace(case, observed=observed, scored=picture)


def with_lights(case: Case, seed: int) -> Case:
    """Lamps that clip the sensor even when blurred: four, and more on a large frame."""
    rng, lamps = np.random.default_rng(seed), np.zeros(case.truth.shape, np.float32)
    for _ in range(max(4, len(lamps) // 64)):
        top, left = rng.integers(16, np.subtract(lamps.shape, 20))
        height, width = rng.integers(2, 6, 2)
        lamps[top : top + height, left : left + width] = rng.uniform(8, 30)
    glare = signal.fftconvolve(lamps, case.psf.astype(np.float32), "same")
    return Case((case.truth + lamps).clip(0, 1), _eight_bits(case.observed + glare), case.psf)


def _blur(number: int) -> Array:
    if number % 2 == 0:
        return shake_kernel(15 + 2 * (number % 4), number)
    return lq.psf.gaussian(1.5) if number % 4 == 1 else lq.psf.disk(3)


def _plain(photo: Array, number: int) -> Case:
    psf = _blur(number)
    return Case(*observe(photo @ _LUMA, psf, NOISE, number), psf)


def _eight_bits(image: Array) -> Array:
    return np.asarray(np.rint(255 * image.clip(0, 1)) / 255, np.float32)


def _compressed(image: Array, quality: int) -> Array:
    file = io.BytesIO()
    pixels = np.rint(255 * image.clip(0, 1)).astype(np.uint8)
    Image.fromarray(pixels).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file), np.float32) / np.float32(255)
