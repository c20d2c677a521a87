"""The patch prior and the "best" preset. The C++ tests check the kernels against naive ones."""

import numpy as np
import pytest
from scipy import ndimage, signal
from skimage import data

import lqdeconv as lq

PSF = lq.psf.motion(9, 25)


def psnr(result, truth):
    return -10 * np.log10(np.mean((result - truth) ** 2))


def photographed(scene, sigma=0.01):
    kernel = PSF.reshape(PSF.shape + (1,) * (scene.ndim - 2))
    blurred = signal.fftconvolve(scene, kernel, "valid", axes=(0, 1))
    top, left = np.array(PSF.shape) // 2
    noisy = blurred + np.random.default_rng(0).normal(0, sigma, blurred.shape)
    return scene[top:, left:][: len(blurred), : blurred.shape[1]], noisy.astype(np.float32)


@pytest.fixture(scope="module")
def bricks():
    return photographed(data.brick()[:170, :190] / 255)


@pytest.mark.parametrize("shape", [(45, 52), (9, 7), (1, 1), (130, 41)])
def test_with_no_threshold_a_step_is_a_proximal_solve(shape):
    """At a huge beta the groups come back unchanged, so the step has a closed form."""
    y = np.random.default_rng(1).random(shape)
    psf = np.array([[0.1, 0.2, 0], [0.1, 0.3, 0.1], [0, 0.05, 0.15]])
    impulse = np.zeros(shape)
    impulse[0, 0] = 1
    k = np.fft.fft2(ndimage.convolve(impulse, psf, mode="grid-wrap"))
    expected = np.fft.ifft2((k.conj() + 0.1) * np.fft.fft2(y) / (abs(k) ** 2 + 0.1)).real
    method = lq.HalfQuadratic(lq.Patches(q=1), fidelity=1e13, betas=[1e12])
    assert np.abs(lq.deconvolve(y, psf, method, boundary="periodic") - expected).max() < 1e-9


def test_best_keeps_texture_that_lq_flattens(bricks):
    truth, blurred = bricks
    plain, best = (psnr(lq.deconvolve(blurred, PSF, name), truth) for name in ("lq", "best"))
    assert best > plain + 1


def test_best_does_not_ring_from_a_bright_wall_just_outside_the_frame():
    psf = lq.psf.motion(21, 0)
    scene = ndimage.gaussian_filter(data.camera()[200:290, 60:200] / 255, 1)
    scene[:, :8] = 1
    blurred = signal.fftconvolve(scene, psf, "valid")
    blurred += np.random.default_rng(0).normal(0, 0.01, blurred.shape)
    top, left = np.array(psf.shape) // 2
    truth = scene[top:, left:][: len(blurred), : blurred.shape[1]]
    assert psnr(lq.deconvolve(blurred, psf, "best"), truth) > psnr(blurred, truth) + 9


@pytest.mark.parametrize("solver", [lq.HalfQuadratic, lq.SplitBregman])
def test_solvers_take_the_prior(bricks, solver):
    truth, blurred = bricks
    linear, patches = (
        psnr(lq.deconvolve(blurred, PSF, method), truth)
        for method in ("tikhonov", solver(lq.Patches()))
    )
    assert patches > linear + 1


def test_best_denoises_better_than_gradients_do():
    truth = data.brick()[:128, :128] / 255
    noisy = truth + np.random.default_rng(2).normal(0, 0.08, truth.shape)
    assert psnr(lq.denoise(noisy, "best"), truth) > psnr(lq.denoise(noisy, "lq"), truth) + 1


def test_colour_is_better_jointly_than_channel_by_channel():
    truth, blurred = photographed(data.chelsea()[60:200, 120:270] / 255, 0.02)
    apart = np.dstack([lq.deconvolve(blurred[..., c], PSF, "best") for c in range(3)])
    assert psnr(lq.deconvolve(blurred, PSF, "best"), truth) > psnr(apart, truth) + 0.5


def test_threads_agree():
    _, blurred = photographed(data.camera()[:400, :300] / 255)
    one, two = (lq.deconvolve(blurred, PSF, "best", threads=n) for n in (1, 2))
    assert np.sqrt(np.mean((one - two) ** 2)) < 10 ** (-70 / 20)


def test_best_fills_a_hole_and_leaves_the_rest(bricks):
    truth, blurred = bricks
    holed = blurred.copy()
    holed[60:75, 80:100] = np.nan
    result, far = lq.deconvolve(holed, PSF, "best"), np.s_[100:]
    assert np.abs(result - truth).max() < 0.5
    assert (
        psnr(result[far], truth[far])
        > psnr(lq.deconvolve(blurred, PSF, "best")[far], truth[far]) - 0.2
    )


@pytest.mark.parametrize("shape", [(64,), (8, 8, 8)])
@pytest.mark.parametrize("method", ["photograph", lq.HalfQuadratic(lq.Patches())], ids=str)
def test_other_dimensions_are_refused_by_name(shape, method):
    with pytest.raises(ValueError, match="2 spatial axes"):
        lq.deconvolve(np.ones(shape), np.ones((3,) * len(shape)), method)


@pytest.mark.parametrize(("field", "value"), [("q", 3), ("group", 12)])
def test_bad_fields_are_named(field, value):
    with pytest.raises(ValueError, match=field):
        lq.Patches(**{field: value})
