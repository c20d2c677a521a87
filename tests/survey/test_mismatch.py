"""Presets allow for an inexact PSF and for compression, and only where there is one."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import signal
from skimage import data

import lqdeconv as lq

SCENE = data.camera()[100:420, 100:420] / 255
PSF = lq.psf.disk(4)
RIM = len(PSF) // 2
TRUTH = SCENE[RIM:-RIM, RIM:-RIM]
NOISE = 0.002


def photographed(psf):
    blurred = signal.fftconvolve(SCENE, psf, "same")[RIM:-RIM, RIM:-RIM]
    return blurred + np.random.default_rng(0).normal(0, NOISE, blurred.shape)


def error(image, method, **options):
    return np.sqrt(
        np.mean((lq.deconvolve(image, PSF, method, **options) - TRUTH)[20:-20, 20:-20] ** 2)
    )


def test_an_exact_psf_leaves_the_noise_level_alone():
    plan = lq.Plan(TRUTH.shape, PSF)
    plan(photographed(PSF))
    assert 0.9 * NOISE < plan.last_noise < 1.15 * NOISE


@pytest.mark.parametrize("method", ["fast", "lq"])
def test_an_inexact_psf_does_not_turn_into_ringing(method):
    image = photographed(PSF * np.random.default_rng(1).uniform(0.5, 1.5, PSF.shape))
    image *= TRUTH.mean() / image.mean()
    assert error(image, method) < 0.9 * error(image, "lq", noise=NOISE)


@pytest.mark.parametrize("method", ["fast", "lq"])
def test_compression_does_not_turn_into_ringing(method):
    file = io.BytesIO()
    Image.fromarray(np.uint8(np.round(photographed(PSF) * 255))).save(file, "JPEG", quality=85)
    image = np.asarray(Image.open(file)) / 255
    assert error(image, method) < 0.95 * error(image, "lq", noise=lq.estimate_noise(image))


@pytest.mark.parametrize("side", [95, 96, 128, 160, 192])
def test_every_tile_size_finds_the_true_noise(side):
    plan = lq.Plan((side, side), PSF)
    plan(photographed(PSF)[:side, :side])
    assert 0.8 * NOISE < plan.last_noise < 1.3 * NOISE
