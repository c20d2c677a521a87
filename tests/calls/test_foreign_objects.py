"""Objects that carry more than their values. The oracle is the plain array with NaN in it."""

from collections import deque

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import lqdeconv as lq
from oracles import random, shake_psf, shaken

nddata = pytest.importorskip("astropy.nddata")
pytestmark = pytest.mark.filterwarnings("error")

Y = shaken((64, 80))[1].astype(np.float32)
BAD = np.zeros(Y.shape, bool)
BAD[[5, 30], [40, 9]] = True
CALLS = {
    "deconvolve": lambda image: lq.deconvolve(image, shake_psf()),
    "plan": lambda image: lq.Plan(Y.shape, shake_psf())(image),
    "denoise": lq.denoise,
    "estimate_noise": lq.estimate_noise,
    "upscale": lambda image: lq.upscale(image, 2),
    "estimate_psf": lambda image: lq.estimate_psf(image, 9),
}


@pytest.mark.parametrize("kind", ["CCDData", "NDData"])
@pytest.mark.parametrize("call", CALLS)
def test_a_frames_own_mask_is_used(call, kind):
    frame = getattr(nddata, kind)(np.where(BAD, 1e5, Y), unit="adu", mask=BAD)
    assert_allclose(CALLS[call](frame), CALLS[call](np.where(BAD, np.nan, Y)), atol=1e-4)


SPOILT, HOLED = np.where(BAD, 1e5, Y), np.where(BAD, np.nan, Y)
MASKED, CCD = np.ma.array(SPOILT, mask=BAD), nddata.CCDData(SPOILT, unit="adu", mask=BAD)
STACKS = {
    "list": ([MASKED, MASKED[::-1]], [HOLED, HOLED[::-1]]),
    "plain first": ((Y, Y.tolist(), MASKED), [Y, Y, HOLED]),
    "astropy": ([CCD, nddata.NDData(Y), nddata.NDData(SPOILT, mask=BAD)], [HOLED, Y, HOLED]),
    "nested": ([np.stack([Y, Y]), (Y, CCD)], [[Y, Y], [Y, HOLED]]),
    "deque": (deque([Y, MASKED]), [Y, HOLED]),
    "rows": (list(MASKED), HOLED),
}


@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize("call", ["deconvolve", "plan", "denoise", "estimate_noise", "upscale"])
def test_frames_in_a_list_keep_their_masks(call, stack):
    frames, holed = STACKS[stack]
    restore = lq.Plan(np.shape(holed), shake_psf()) if call == "plan" else CALLS[call]
    assert_allclose(restore(frames), restore(np.array(holed)), atol=1e-4)


def test_a_psf_is_measured_without_a_lists_masked_pixels():
    star = np.pad(1000 * lq.psf.gaussian(1.5), 20)
    star += 0.01 * random(star.shape)
    bad = np.zeros(star.shape, bool)
    bad[28:31, 28:31] = True
    rows = list(np.ma.array(np.where(bad, 500, star), mask=bad))
    assert_allclose(lq.psf.from_points(rows), lq.psf.from_points(np.where(bad, np.nan, star)))


def test_masked_frames_of_unlike_shapes_are_refused():
    with pytest.raises(ValueError, match="image must be a rectangular"):
        lq.denoise([MASKED, MASKED[1:]])


def test_a_frame_needs_no_mask():
    assert_allclose(lq.denoise(nddata.CCDData(Y, unit="adu")), lq.denoise(Y))


def test_its_mask_adds_to_the_given_one():
    good = random(Y.shape) > 0.01
    result = lq.denoise(nddata.NDData(Y, mask=BAD.astype(np.uint8)), mask=good)
    assert_allclose(result, lq.denoise(np.where(good & ~BAD, Y, np.nan)), atol=1e-4)


def test_a_mask_that_hides_everything_is_set_aside():
    with pytest.warns(UserWarning, match="hides every pixel"):
        result = lq.denoise(nddata.CCDData(Y, unit="adu", mask=np.ones(Y.shape, bool)))
    assert_allclose(result, lq.denoise(Y))


@pytest.mark.filterwarnings("default:no blur")
@pytest.mark.parametrize("call", CALLS)
def test_a_palette_picture_is_warned_of_once(call):
    picture = Image.fromarray((255 * Y.clip(0, 1)).astype(np.uint8)).quantize(32)
    with pytest.warns(UserWarning, match=r"image\.convert\('RGB'\)") as seen:
        CALLS[call](picture)
    # A palette's indices may also show estimate_psf no blur.
    assert len([each for each in seen if "no blur" not in str(each.message)]) == 1


def test_a_palette_of_plain_grey_is_brightness():
    grey = (255 * Y.clip(0, 1)).astype(np.uint8)
    assert_allclose(lq.denoise(Image.fromarray(grey).convert("P")), lq.denoise(grey))
