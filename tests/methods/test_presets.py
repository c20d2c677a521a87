"""Presets restore generated scenes with nothing tuned, whatever the units."""

import numpy as np
import pytest

import lqdeconv as lq
from oracles import (
    BOUNDARIES,
    PRESETS,
    assert_same_picture,
    gain,
    gaussian_psf,
    photograph,
    psnr,
    random,
    rms,
    scene,
    shake_psf,
    shaken,
    wrapped_blur,
)
from scenes import fluorescence

PSF = shake_psf()

# dB over the input, on camera shake with 1% noise.
LEAST_GAIN = {
    "fast": 6.5,
    "best": 6.5,
    "robust": 6.5,
    "photograph": 6.5,
    "counts": 1,
    "lq": 6.5,
    "tv": 6.5,
    "tv-l1": 5,
    "adaptive": 6,
    "wiener": 3.5,
    "tikhonov": 3.5,
    "inverse": 0,
    "van-cittert": 2.5,
    "richardson-lucy": 2.5,
    "bilateral-rl": 4,
}


@pytest.mark.parametrize("colour", [False, True], ids=["grey", "colour"])
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("preset", PRESETS)
def test_gain_on_camera_shake(preset, boundary, colour):
    truth, y = shaken(colour=colour)
    if boundary == "periodic":
        y = wrapped_blur(truth, PSF[..., None] if colour else PSF)
        y += np.random.default_rng(0).normal(0, 0.01, y.shape)
    result = lq.deconvolve(y.astype(np.float32), PSF, preset, boundary=boundary)
    assert gain(result, y, truth) > LEAST_GAIN[preset]


@pytest.mark.parametrize("noise", [0, 0.002, 0.05])
@pytest.mark.parametrize("psf", [PSF, gaussian_psf((11, 11), (1.5, 1.5))], ids=["shake", "lens"])
@pytest.mark.parametrize("preset", [name for name in PRESETS if name != "inverse"])
def test_other_blurs_and_noise_levels_improve_too(preset, psf, noise):
    truth, y = photograph((64, 80), psf, noise)
    if preset == "counts":  # which is for bright things on a dark ground
        truth, y = fluorescence((64, 80), psf, 1 / max(noise, 1e-3) ** 2, "spots")
    # Van Cittert starts from the input, so it keeps the noise wherever the blur passes nothing.
    least = -1 if preset == "van-cittert" and noise == 0.05 else 1
    assert gain(lq.deconvolve(y.astype(np.float32), psf, preset), y, truth) > least


@pytest.mark.parametrize("colour", [False, True], ids=["grey", "colour"])
@pytest.mark.parametrize("preset", PRESETS)
def test_units_do_not_matter(preset, colour):
    y = shaken((40, 48), colour=colour)[1]
    expected = lq.deconvolve(y, PSF, preset)
    for scale, offset in ((4095, 0), (1e-20, 3e-20), (1e20, -1e22), (1, 1e6), (-2, 1)):
        if preset in ("richardson-lucy", "bilateral-rl"):
            scale, offset = abs(scale), 0
        if preset == "counts":
            scale = abs(scale)
        result = lq.deconvolve(scale * y + offset, PSF, preset)
        assert_same_picture((result - offset) / scale, expected)
    assert_same_picture(lq.deconvolve(y, PSF, preset, data_range=1000), expected)
    assert_same_picture(lq.deconvolve(y.astype(np.float32), PSF, preset), expected)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_given_noise_is_in_the_images_units_and_higher_is_smoother(preset):
    y = shaken()[1]
    low, high = (lq.deconvolve(y, PSF, preset, noise=noise) for noise in (0.005, 0.04))
    assert np.abs(np.diff(high)).mean() < 0.9 * np.abs(np.diff(low)).mean()
    assert_same_picture(lq.deconvolve(255 * y, PSF, preset, noise=255 * 0.04), 255 * high, 255)


@pytest.mark.parametrize("preset", ["fast", "tv", "wiener", "richardson-lucy"])
def test_borders_are_clean(preset):
    truth, y = shaken((96, 112))
    rim = np.pad(np.zeros((80, 96), bool), 8, constant_values=True)
    error = {
        boundary: rms(lq.deconvolve(y, PSF, preset, boundary=boundary)[rim], truth[rim])
        for boundary in BOUNDARIES
    }
    assert error["unknown"] < 0.8 * rms(y[rim], truth[rim])
    assert error["unknown"] < error["taper"] < 0.5 * error["periodic"]


@pytest.fixture
def slope():
    return np.add.outer(np.linspace(0, 0.5, 240), np.linspace(0, 0.5, 280))


def test_a_slope_does_not_ring_at_the_frame(slope):
    # A symmetric blur leaves a slope as it is.
    y = slope + np.random.default_rng(0).normal(0, 0.002, slope.shape)
    assert np.abs(lq.deconvolve(y, np.ones((7, 7))) - slope).max() < 0.03


@pytest.mark.parametrize("preset", ["fast", "best"])
@pytest.mark.parametrize("has_hole", [False, True])
@pytest.mark.parametrize("side", [1, 3, 7])
def test_a_noisy_slope_comes_back_no_worse(slope, preset, has_hole, side):
    y = slope + np.random.default_rng(0).normal(0, 0.01, slope.shape)
    mask = np.ones(y.shape, bool)
    mask[30:60, 30:70] = not has_hole
    assert rms(lq.deconvolve(y, np.ones((side, side)), preset, mask=mask), slope) < rms(y, slope)


@pytest.mark.parametrize("preset", ["fast", "tikhonov", "wiener"])
def test_a_hot_pixel_spoils_only_its_surroundings(preset):
    truth, y = shaken((128, 128))
    spoiled, far = y.copy(), np.s_[70:, 70:]
    spoiled[30, 30] = 1
    result, clean = (lq.deconvolve(image, PSF, preset)[far] for image in (spoiled, y))
    assert gain(result, clean, truth[far]) > -1


def test_tv_l1_ignores_impulses():
    truth, y = shaken()
    spoiled = np.where(random(y.shape) < 0.1, random(y.shape, 1).round(), y)
    assert gain(lq.deconvolve(spoiled, PSF, "tv-l1"), y, truth) > 4


@pytest.mark.parametrize("shape", [(2000,), (64, 80), (16, 32, 32)], ids=str)
@pytest.mark.parametrize("preset", ["fast", "tv"])
def test_denoise(preset, shape):
    truth = scene(shape)
    y = truth + np.random.default_rng(0).normal(0, 0.05, shape)
    assert psnr(lq.denoise(y, preset, spatial_ndim=len(shape)), truth) > psnr(y, truth) + 3
