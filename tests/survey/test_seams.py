"""A picture that a library call blurred, with no noise, is solved with that call's border."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import gain
from scenes import BLURS, picture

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


def test_the_constant_need_not_be_black():
    truth, psf = picture(side=128), PSFS["defocus"]
    check_improves(truth, ndimage.convolve(truth, psf, mode="constant", cval=1), psf, 5)
