"""Lights that clip the sensor do not ring."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import assert_same_picture, gain, observe, rms
from scenes import BLURS, as_bytes, picture


def night(name, psf):
    """(truth, observed), both clipped, and where the lamps are."""
    sharp = 0.45 * picture(name)
    for row, column, brightness in ((30, 40, 26), (45, 120, 30), (100, 75, 22), (120, 25, 35)):
        sharp[row : row + 2, column : column + 2] = brightness
    truth, y = observe(sharp, psf, 0.004)
    return truth.clip(0, 1), y.clip(0, 1), np.atleast_3d(truth)[..., 0] > 1


@pytest.mark.parametrize("method", ["fast", "best"])
@pytest.mark.parametrize("name", ["camera", "chelsea"])
@pytest.mark.parametrize("blur", BLURS)
def test_lights_shrink_and_leave_no_rings(blur, name, method):
    truth, y, lamps = night(name, BLURS[blur])
    result = lq.deconvolve(as_bytes(y), BLURS[blur], method) / 255
    assert gain(result, y, truth) > 2
    around = ndimage.binary_dilation(lamps, iterations=22)
    around &= ~ndimage.binary_dilation(lamps, iterations=9)
    assert rms(result[around], truth[around]) < rms(y[around], truth[around])
    assert result[lamps].mean() > 0.8


def test_lights_are_the_same_in_any_units_and_on_two_threads():
    psf = BLURS["defocus"]
    y = night("camera", psf)[1]
    expected = lq.deconvolve(y, psf, threads=1)
    assert_same_picture(lq.deconvolve(y, psf, threads=2), expected)
    for scale, offset in ((4095, 64), (-1e-9, 0)):
        assert_same_picture((lq.deconvolve(scale * y + offset, psf) - offset) / scale, expected)


def test_a_lamp_that_barely_clips_does_not_ring():
    sharp, psf = 0.45 * picture(), BLURS["defocus"]
    for row, column, brightness in ((30, 40, 14), (45, 120, 30), (100, 75, 22), (120, 25, 35)):
        sharp[row : row + 2, column : column + 2] = brightness
    truth, y = observe(sharp, psf, 0.004)
    result = lq.deconvolve(as_bytes(y), psf) / 255
    distance = np.hypot(*(np.indices(y.shape) - np.reshape([26, 36], (2, 1, 1))))
    around = (distance > 9) & (distance < 22)
    assert rms(result[around], truth[around]) < rms(y[around], truth[around])
