"""A picture that a library call blurred, with no noise, is solved with that call's border."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import lqdeconv as lq
from lqdeconv._base.native import core
from lqdeconv._fourier.plans import real_plans
from lqdeconv._steps.border import Border
from oracles import gain, psnr
from scenes import BLURS, as_bytes, picture, report_on

PSFS = BLURS | {"box": np.ones((5, 5)) / 25, "streak": np.ones((1, 11)) / 11}


def check_improves(truth, y, psf, least):
    result = lq.deconvolve(y, psf)
    rim = np.pad(np.zeros(np.subtract(truth.shape[:2], 12), bool), 6, constant_values=True)
    assert gain(result, y, truth) > least
    assert gain(result[rim], y[rim], truth[rim]) > 2


@pytest.mark.parametrize("mode", ["constant", "wrap", "reflect", "mirror", "nearest"])
@pytest.mark.parametrize("blur", PSFS)
def test_each_border_improves_up_to_the_edge(blur, mode):
    truth = picture(side=128)[:, :117]
    y = ndimage.convolve(truth, PSFS[blur], mode=mode)
    check_improves(truth, y, PSFS[blur], 3 if blur == "lens" else 5)


@pytest.mark.parametrize("mode", ["constant", "wrap", "reflect"])
def test_in_colour_and_rounded_to_bytes(mode):
    truth, psf = picture("astronaut", 112), PSFS["box"]
    y = np.round(255 * ndimage.convolve(truth, psf[..., None], mode=mode)) / 255
    check_improves(truth, y, psf, 3)


@pytest.mark.parametrize(
    ("mode", "border", "least"),
    [
        ("wrap", "periodic", 5),
        ("reflect", "mirrored", 2),
        ("mirror", "mirrored", 2),
        ("constant", "constant", 5),
    ],
)
def test_a_border_is_named_and_gains_over_an_unknown_one(mode, border, least, monkeypatch):
    truth, psf = (
        picture("astronaut", 128)[:, :117, 1],
        PSFS["shake" if mode == "constant" else "box"],
    )
    y = ndimage.convolve(truth, psf, mode=mode)
    plan = lq.Plan(y.shape, psf)
    result = plan(y)
    assert plan.last_report.border == border
    monkeypatch.setattr("lqdeconv._decide.frame.border_of", lambda *_: Border("unknown"))
    assert gain(result, plan(y), truth) > least


@pytest.mark.parametrize(("mode", "border"), [("wrap", "periodic"), ("reflect", "mirrored")])
def test_also_on_a_frame_that_is_measured_in_pieces(mode, border):
    y = ndimage.convolve(data.camera()[:400, :330] / 255, PSFS["box"], mode=mode)
    assert report_on(y, PSFS["box"]).border == border


def test_a_mirror_is_not_worth_its_time_after_rounding_to_bytes():
    y = as_bytes(ndimage.gaussian_filter(picture(side=128), 2))
    for image in (y, y / 255):
        assert report_on(image, lq.psf.gaussian(2)).border == "unknown"


@pytest.mark.parametrize("odd", range(3))
def test_sides_that_meet_in_all_channels_but_one_do_not_wrap(odd):
    ramp = np.linspace(0, 1, 128)
    scene = np.dstack([np.sin(2 * np.pi * ramp[:, None]) * np.ones(128)] * 3) / 4 + 0.4
    scene += np.random.default_rng(0).random((128, 128, 1)) * np.hanning(128)[:, None] / 4
    scene[..., odd] += 0.1 * ramp
    y = ndimage.gaussian_filter(scene, (1.5, 1.5, 0), mode=["wrap", "nearest", "nearest"])
    assert report_on(as_bytes(y), lq.psf.gaussian(1.5)).border == "unknown"


def test_the_constant_need_not_be_black():
    truth, psf = picture(side=128), PSFS["defocus"]
    check_improves(truth, ndimage.convolve(truth, psf, mode="constant", cval=1), psf, 5)


def test_a_pieces_power_is_summed_in_groups_of_frequencies():
    rng = np.random.default_rng(0)
    pixels, groups = rng.random((2, 1, 9, 11)), rng.integers(3, size=(6, 5), dtype=np.uint8)
    rows, columns = np.arange(-2, 4) % 9, np.abs(np.arange(-3, 5))
    down, across, plan = rng.random((2, 6)), rng.random((2, 8)), real_plans(6, 8, pixels.dtype)[0]
    found = core.band_powers(pixels, rows, columns, down, across, groups.ravel(), plan)
    for channel, window in np.ndindex(2, 2):
        piece = pixels[channel, 0][np.ix_(rows, columns)]
        spectrum = np.fft.rfft2((piece - piece.mean()) * np.outer(down[window], across[window]))
        expected = np.bincount(groups.ravel(), np.abs(spectrum.ravel()) ** 2)
        np.testing.assert_allclose(found[channel, window], expected)


@pytest.mark.parametrize("blur", ["box", "streak"])
def test_a_period_with_no_noise_is_restored_almost_exactly(blur):
    truth = picture(side=128)
    result = lq.deconvolve(ndimage.convolve(truth, PSFS[blur], mode="wrap"), PSFS[blur])
    assert psnr(result, truth) > 52


@pytest.mark.parametrize("guess", [1.2, 1.8, 2.5])
def test_but_its_psf_is_still_doubted(guess):
    truth = picture(side=128)
    y = ndimage.gaussian_filter(truth, 1.5, mode="wrap")
    assert gain(lq.deconvolve(y, lq.psf.gaussian(guess)), y, truth) > 0
