"""The random problems that the presets are fitted on."""

from __future__ import annotations

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, zoom
from scipy.signal import fftconvolve

import lqdeconv as lq
from lqdeconv._base.checks import Array

from .. import scenes

LUMA = np.array([0.299, 0.587, 0.114])


@dataclass
class Case:
    truth: Array
    observed: Array
    psf: Array


def random_psf(rng: np.random.Generator) -> Array:
    kind = rng.choice(
        ["shake", "gaussian", "disk", "line", "none"], p=[0.5, 0.17, 0.12, 0.07, 0.14]
    )
    if kind == "shake":
        return scenes.shake_kernel(2 * int(rng.integers(4, 16)) + 1, int(rng.integers(1 << 30)))
    if kind == "gaussian":
        return lq.psf.gaussian(float(np.exp(rng.uniform(np.log(0.5), np.log(3)))))
    if kind == "disk":
        return lq.psf.disk(rng.uniform(1.5, 7))
    return (
        lq.psf.motion(rng.uniform(4, 25), rng.uniform(0, 180))
        if kind == "line"
        else np.ones((1, 1))
    )


def random_crop(photo: Array, rows: int, columns: int, rng: np.random.Generator) -> Array:
    """Some crops are made over into the softer, darker or flatter scenes that users also have."""
    photo = photo.swapaxes(0, 1) if rng.random() < 0.5 else photo
    top, left = rng.integers(photo.shape[0] - rows + 1), rng.integers(photo.shape[1] - columns + 1)
    crop = photo[top : top + rows, left : left + columns]
    kind = rng.choice(["plain", "soft", "dark", "flat"], p=[0.67, 0.15, 0.1, 0.08])
    if kind == "soft":
        part = crop[: rows * 2 // 3 + 2, : columns * 2 // 3 + 2]
        crop = zoom(part, (1.5, 1.5, 1)[: crop.ndim], order=2)[:rows, :columns].clip(0, 1)
    elif kind == "dark":
        crop = 0.1 + 0.8 * (crop / crop.max()) ** 6
    elif kind == "flat":
        smooth = gaussian_filter(crop, (3, 3, 0)[: crop.ndim])
        levels = np.round(3 * smooth) / 4 + 0.125
        crop = gaussian_filter(levels, (0.4, 0.4, 0)[: crop.ndim])
    return crop


def random_case(photos: list[Array], rng: np.random.Generator, size: int, colour: bool) -> Case:
    photo, psf = photos[rng.integers(len(photos))], random_psf(rng)
    if not colour:
        photo = photo @ LUMA
    rows, columns = (size + side - 1 for side in psf.shape)
    sigma = float(np.exp(rng.uniform(np.log(0.001 if psf.size > 1 else 0.01), np.log(0.11))))
    crop = random_crop(photo, rows, columns, rng)
    return Case(*scenes.observe(crop, psf, sigma, int(rng.integers(1 << 30))), psf)


def other_case(photos: list[Array], rng: np.random.Generator, ndim: int) -> Case:
    """A signal from rows of a crop, or a volume of solids filled with a crop's brightness."""
    grey = random_crop(photos[rng.integers(len(photos))] @ LUMA, 64, 256, rng)
    if ndim == 1:
        scene, sigmas = grey[::4].ravel(), [rng.uniform(0.3, 4)]
    else:
        fields = [
            gaussian_filter(rng.standard_normal((44, 64, 64)), rng.uniform(3, 7)) for _ in range(2)
        ]
        solids = sum(f > np.quantile(f, rng.uniform(0.6, 0.95)) for f in fields)
        scene = 0.1 + 0.4 * solids * (1 - rng.uniform(0, 0.5) * grey[:, :64])
        sigmas = rng.uniform(0.6, 2) * np.array([rng.uniform(1, 1.5), 1, 1])
    psf = lq.psf.gaussian(tuple(sigmas))
    if ndim == 1 and rng.random() < 0.4:
        psf = np.ones(2 * rng.integers(1, 8) + 1)
    observed = fftconvolve(
        np.pad(scene, [(n // 2,) * 2 for n in psf.shape], "edge"), psf / psf.sum(), "valid"
    )
    observed += np.exp(rng.uniform(np.log(0.002), np.log(0.06))) * rng.standard_normal(scene.shape)
    return Case(scene, observed.astype(np.float32), psf)


def flawed_case(photos: list[Array], rng: np.random.Generator) -> Case:
    """As real photographs come: with little noise, and some of the faults that the model lacks."""
    while (psf := random_psf(rng)).size < 49:
        pass
    scene = random_crop(
        photos[rng.integers(len(photos))] @ LUMA, 199 + len(psf), 199 + psf.shape[1], rng
    )

    def inexact() -> Array:
        error = gaussian_filter(rng.standard_normal(psf.shape), rng.uniform(0.5, 3))
        kernel: Array = psf * np.exp(error / error.std() * np.exp(rng.uniform(-4, -2)))
        return kernel / float(kernel.sum())

    # The blur drifts across the frame, and acts on light, before the camera's tone curve.
    gamma = rng.choice([1, rng.uniform(1, 2.2)])
    left, right = (fftconvolve(scene**gamma, inexact(), "valid").clip(0) for _ in range(2))
    blurred = (left + (right - left) * np.linspace(0, 1, 200)) ** (1 / gamma)
    noisy = blurred + rng.uniform(0, 0.005) * rng.standard_normal(blurred.shape)
    picture = Image.fromarray(np.round(noisy.clip(0, 1) * 255).astype(np.uint8))
    if rng.random() < 0.3:
        picture.save(file := io.BytesIO(), "JPEG", quality=int(rng.integers(85, 99)))
        picture = Image.open(file)
    truth = scene[len(psf) // 2 :, psf.shape[1] // 2 :][:200, :200]
    return Case(truth, np.asarray(picture, np.float32) / 255, psf)


def is_noticed(case: Case) -> bool:
    plan = lq.Plan(case.observed.shape, case.psf, "lq", threads=1)
    plan(case.observed)
    return (plan.last_noise or 0) > 1.2 * lq.estimate_noise(case.observed)
