"""What was put round a picture after the blur stays out of the solve, and comes back as it came."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import gain, observe, psnr, rms
from scenes import BLURS, LENS, as_bytes, lettering, picture


def added(kind, shape):
    """True outside the picture."""
    shown = np.zeros(shape[:2], bool)
    if kind == "turned":
        return ndimage.rotate(1.0 + shown, 9, reshape=False, order=0) == 0
    windows = {
        "letterbox": np.s_[17:-17],
        "pillarbox": np.s_[:, 21:-20],
        "one side": np.s_[:-9],
        "border": np.s_[11:-25, 11:-11],
        "hairline": np.s_[1:-1, 1:-1],
    }
    shown[windows[kind]] = True
    return ~shown


def check_kept_out(y, truth, psf, outside, colour, method="fast"):
    framed = as_bytes(y)
    framed[outside] = colour
    result = lq.deconvolve(framed, psf, method)
    np.testing.assert_array_equal(result[outside], framed[outside])
    assert gain(result[~outside] / 255, y[~outside], truth[~outside]) > 1.5
    # Without the addition there is more to go on, so that is a little better.
    unframed = lq.deconvolve(as_bytes(y), psf, method)
    scores = [psnr(each[~outside] / 255, truth[~outside]) for each in (result, unframed)]
    assert scores[0] > scores[1] - 3


@pytest.mark.parametrize("blur", BLURS)
@pytest.mark.parametrize(
    ("kind", "colour"),
    [
        ("letterbox", 0),
        ("pillarbox", 16),
        ("one side", 0),
        ("border", 255),
        ("hairline", 0),
        ("turned", 0),
        ("turned", 255),
    ],
)
def test_bars_borders_and_corners(kind, colour, blur):
    truth, y = observe(picture(), BLURS[blur], 0.005)
    check_kept_out(y, truth, BLURS[blur], added(kind, y.shape), colour)


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        ("border", "fast"),
        ("border", "best"),
        ("border", "robust"),
        ("turned", "best"),
        ("turned", "photograph"),
    ],
)
def test_in_colour_under_other_presets(kind, method):
    truth, y = observe(picture("astronaut", 128), LENS, 0.005)
    check_kept_out(y, truth, LENS, added(kind, y.shape), (250, 240, 200), method)


def test_the_picture_within_a_border_is_restored_as_it_is_alone():
    y = as_bytes(observe(picture(), LENS, 0.005)[1])
    result = lq.deconvolve(np.pad(y, [(13, 30), (1, 8)], constant_values=255), LENS)
    assert rms(result[13:-30, 1:-8], lq.deconvolve(y, LENS)) < 0.5


@pytest.mark.parametrize("blur", BLURS)
@pytest.mark.parametrize("ink", [0, 255])
@pytest.mark.parametrize("name", ["camera", "chelsea"])
def test_captions(name, ink, blur):
    truth, y = observe(0.2 + 0.6 * picture(name), BLURS[blur], 0.005)
    caption = np.zeros(y.shape[:2], bool)
    caption[-24:-12, 15:105] = lettering(12, 90)
    check_kept_out(y, truth, BLURS[blur], caption, ink)


@pytest.mark.parametrize("kind", ["letterbox", "turned"])
def test_in_place_and_into_another_type(kind):
    y = as_bytes(observe(picture(), LENS, 0.005)[1])
    outside = added(kind, y.shape)
    y[outside] = 3
    as_floats = lq.deconvolve(y, LENS, dtype=np.float32)
    assert (as_floats[outside] == 3).all()
    lq.deconvolve(y, LENS, out=y)
    assert np.abs(y - as_floats.clip(0, 255)).max() < 0.51


@pytest.mark.parametrize("blur", BLURS)
@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize("kind", ["sky", "page"])
def test_a_plain_edge_that_was_blurred_is_no_bar(kind, noise, blur):
    if kind == "sky":
        sharp, edge = 0.6 * picture(side=128), np.s_[22:40]
        sharp[:36] = 0.9
    else:
        sharp, edge = 0.9 - 0.7 * np.pad(lettering(72, 80), 28), np.s_[14:32]
    truth, y = observe(sharp, BLURS[blur], noise)
    result = lq.deconvolve(as_bytes(y), BLURS[blur]) / 255
    # Cropped at the edge, its outer half would stay as blurred as it came.
    assert gain(result[edge], y[edge], truth[edge]) > 4


@pytest.mark.parametrize("offset", [0.2, 0.35, 0.5])
def test_a_faint_star_in_the_empty_rim_of_a_sharp_field_is_restored(offset):
    def star(row, column):
        return np.outer(*(np.exp(-((np.arange(96) - at) ** 2) / 0.72) for at in (row, column)))

    y = 4e4 * star(40 - offset, 30) + 3e4 * star(60 + offset, 60) + 250 * star(8, 48)
    y += np.random.default_rng(0).normal(0, 2, y.shape)
    assert lq.deconvolve(y, lq.psf.gaussian(0.6))[8, 48] > 1.5 * y[8, 48]
