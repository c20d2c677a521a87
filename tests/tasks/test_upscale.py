"""upscale: against a dense solve, bicubic resizing and the sampling model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal
from skimage import data, transform

import lqdeconv as lq
from lqdeconv._fourier.sampled import SampledFourier


def shrunk(image, factor):
    blocks = image.reshape(len(image) // factor, factor, -1, factor, *image.shape[2:])
    return blocks.mean(axis=(1, 3))


def bicubic(small, factor):
    shape = (len(small) * factor, small.shape[1] * factor)
    return transform.resize(small, shape, order=3, mode="edge")


def psnr(result, truth):
    return -10 * np.log10(np.mean((result - truth) ** 2))


@pytest.fixture(scope="module")
def grey():
    return data.camera()[100:220, 180:324] / 255


@pytest.fixture(scope="module")
def colour():
    return data.coffee()[40:136, 150:246] / 255


@pytest.mark.parametrize(("height", "width", "factor"), [(8, 12, 2), (9, 15, 3), (12, 6, 3)])
@pytest.mark.parametrize("on_gradients", [False, True])
def test_the_sampled_solve_is_exact(height, width, factor, on_gradients):
    rng = np.random.default_rng(0)
    kernel = rng.random((3, 5))
    units = np.eye(height * width).reshape(-1, height, width)
    sampling = np.array(
        [ndimage.convolve(u, kernel, mode="wrap")[::factor, ::factor].ravel() for u in units]
    ).T
    filters = [np.roll(units, 1, a) - units for a in (1, 2)] if on_gradients else [units]
    stacked = np.hstack([f.reshape(len(units), -1) for f in filters]).T
    y, pull = rng.random((height, width)), stacked.T @ rng.random(len(stacked))
    expected = np.linalg.solve(
        sampling.T @ sampling + 0.1 * stacked.T @ stacked,
        sampling.T @ y[::factor, ::factor].ravel() + 0.1 * pull,
    )

    fourier = SampledFourier((1, height, width), 1, np.dtype(float), 1, factor)
    fourier.transfer = fourier.spectrum_of(kernel[None])
    waves = [4 * np.sin(np.pi * f) ** 2 * on_gradients for f in fourier.layout.frequencies]
    penalty = fourier.layout.separable(waves[0], waves[1] + (not on_gradients), waves[2])
    x = fourier.planes("x")
    fourier.observe(y[None])
    fourier.solve(pull.reshape(1, height, width), penalty, [0.1], x)
    fourier.settle()
    assert_allclose(x.ravel(), expected, atol=1e-4)


@pytest.mark.parametrize(("name", "factor"), [("grey", 2), ("grey", 3), ("colour", 2)])
def test_presets_beat_bicubic(request, name, factor):
    truth = request.getfixturevalue(name)
    small = shrunk(truth, factor).astype(np.float32)
    fast, best = (psnr(lq.upscale(small, factor, method=m), truth) for m in ("fast", "best"))
    assert fast > psnr(bicubic(small, factor), truth) + 0.5
    assert best > fast


@pytest.mark.parametrize(
    "method",
    [
        lq.HalfQuadratic(lq.Lq(0.8, order=2)),
        lq.HalfQuadratic(lq.TotalVariation(), fidelity=5000, betas=[16, 64, 256], start="wiener"),
        lq.HalfQuadratic(lq.Patches()),
        "tv",
        "tv-l1",
    ],
    ids=str,
)
def test_method_objects_beat_repeating_the_pixels(grey, method):
    small = shrunk(grey, 2)
    repeated = np.kron(small, np.ones((2, 2)))
    assert psnr(lq.upscale(small, 2, method=method), grey) > psnr(repeated, grey) + 1


def test_a_known_psf_is_undone_and_noise_is_not_amplified(grey):
    lens = lq.psf.gaussian(1.5)
    small = shrunk(ndimage.convolve(grey, lens), 2)
    small += np.random.default_rng(0).normal(0, 0.01, small.shape)
    result = lq.upscale(small, 2, signal.convolve(lens, np.ones((2, 2))))
    assert psnr(result, grey) > psnr(bicubic(small, 2), grey) + 2


@pytest.mark.parametrize("factor", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "psf",
    [None, np.ones((1, 1)), np.ones((3, 4)), np.pad(np.ones((3, 3)), (1, 0))],
    ids=["block", "point", "mixed sides", "even about n // 2"],
)
def test_a_blob_stays_where_resizing_puts_it(factor, psf):
    y, x = np.mgrid[:24, :26]
    large = lq.upscale(np.exp(-((y - 11.3) ** 2 + (x - 12.6) ** 2) / 12), factor, psf)
    expected = (np.array([11.3, 12.6]) + 0.5) * factor - 0.5
    assert_allclose(ndimage.center_of_mass(large.clip(0.05) - 0.05), expected, atol=0.05)


def test_with_no_noise_the_blocks_average_to_the_pixels(grey):
    small = shrunk(grey, 3)
    assert_allclose(shrunk(lq.upscale(small, 3, noise=0), 3), small, atol=2e-3)


def test_units_do_not_matter(colour):
    small = shrunk(colour, 2)
    assert_allclose((lq.upscale(900 - 40 * small, 2) - 900) / -40, lq.upscale(small, 2), atol=1e-6)


def test_stacks_channel_axes_and_types(colour):
    small = np.rint(255 * shrunk(colour, 4)).astype(np.uint8)
    expected, seen = lq.upscale(small, 2), []
    stack = np.stack([small[::-1], small]).transpose(0, 3, 1, 2)
    result = lq.upscale(stack, 2, channel_axis=1, callback=seen.append)
    assert (result.shape, result.dtype) == ((2, 3, 48, 48), np.uint8)
    assert_array_equal(result[1].transpose(1, 2, 0), expected)
    assert [p.done for p in seen] == sorted(p.done for p in seen)
    assert seen[-1].done == seen[-1].total
    assert_allclose(lq.upscale(small, 2, dtype=np.float32).clip(0, 255), expected, atol=0.51)


def test_each_channel_may_have_its_own_psf(colour):
    small, psfs = shrunk(colour, 4), np.random.default_rng(0).random((3, 3, 3))
    result = lq.upscale(small, 2, psfs, channel_axis=-1)
    assert_allclose(result[..., 2], lq.upscale(small[..., 2], 2, psfs[..., 2]), atol=1e-9)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 2), (3, 3, 3)])
@pytest.mark.parametrize("method", ["fast", "best"])
def test_a_tiny_constant_stays_constant(shape, method):
    result = lq.upscale(np.full(shape, 7.0), 3, method=method)
    assert result.shape[:2] == (3 * shape[0], 3 * shape[1])
    assert_allclose(result, 7)


def test_missing_pixels_are_filled(grey):
    small = shrunk(grey, 2)
    small[5::17, 3::13] = np.nan
    assert psnr(lq.upscale(small, 2), grey) > psnr(bicubic(shrunk(grey, 2), 2), grey) - 0.5


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"factor": 0}, ValueError, "factor"),
        ({"factor": 1.5}, TypeError, "factor"),
        ({"image": np.ones(9)}, ValueError, "image has shape"),
        ({"psf": np.ones(3)}, ValueError, "psf has 1"),
        ({"psf": np.zeros((3, 3))}, ValueError, "psf is all zero"),
        ({"method": "wiener"}, ValueError, "cannot upscale"),
        ({"method": "robust"}, ValueError, "cannot upscale"),
        ({"method": lq.RichardsonLucy()}, ValueError, "cannot upscale"),
        ({"noise": -1}, ValueError, "noise"),
        ({"callback": 3}, TypeError, "callback"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        lq.upscale(**{"image": np.ones((8, 8)), "factor": 2, **arguments})
