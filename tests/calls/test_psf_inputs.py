"""Whatever form the PSF comes in, the result is that of its normalised, trimmed form."""

import numpy as np
import pytest

import lqdeconv as lq
from oracles import (
    BOUNDARIES,
    assert_same_picture,
    gain,
    gaussian_psf,
    photograph,
    random,
    random_psf,
    shake_psf,
    shaken,
)

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = np.rint(shake_psf() * 1000)
TRUTH, Y = shaken((40, 48))


@pytest.mark.parametrize(
    "psf",
    [
        COUNTS.astype(np.uint8),
        COUNTS.astype(">i4"),
        COUNTS.astype(np.float16),
        COUNTS.tolist(),
        COUNTS * 1e305,
        COUNTS * 1e-300,
        -COUNTS,
        np.asfortranarray(COUNTS),
        np.pad(COUNTS, ((1, 0), (4, 3))),
        np.pad(COUNTS, ((16, 15), (20, 19))),
        np.pad(COUNTS, 100),
    ],
    ids=lambda psf: f"{np.asarray(psf).dtype}{np.shape(psf)}",
)
def test_scale_type_and_padding_do_not_matter(psf):
    before = np.array(psf)
    assert_same_picture(lq.deconvolve(Y, psf), lq.deconvolve(Y, COUNTS / COUNTS.sum()))
    np.testing.assert_array_equal(psf, before)


def test_padding_costs_no_larger_grid():
    assert lq.Plan(Y.shape, np.pad(COUNTS, 100))._setup.grid == lq.Plan(Y.shape, COUNTS)._setup.grid


@pytest.mark.parametrize("taps", [(4, 4), (2, 7), (6, 3), (1, 8)], ids=str)
def test_even_and_oblong_psfs_do_not_shift_the_picture(taps):
    truth, y = photograph((40, 48), random_psf(taps), 0.002)
    assert gain(lq.deconvolve(y, random_psf(taps)), y, truth) > 10


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_an_off_centre_psf_keeps_its_shift(boundary):
    psf = np.zeros((9, 9))
    psf[3, 6] = 1
    truth, y = photograph((40, 48), psf, 0)
    result = lq.deconvolve(y, psf, lq.Inverse(0), boundary=boundary)
    assert_same_picture(result[4:-4, 4:-4], truth[4:-4, 4:-4])


def test_a_wrapped_psf_is_warned_of():
    with pytest.warns(UserWarning, match="fftshift"):
        lq.deconvolve(Y, np.fft.ifftshift(gaussian_psf((16, 16), (1.5, 1.5))))


@pytest.mark.parametrize("preset", ["fast", "wiener", "van-cittert", "richardson-lucy"])
def test_small_negative_values(preset):
    measured = np.pad(shake_psf(), 3) + 5e-4 * (random((15, 15)) - 0.5)
    assert gain(lq.deconvolve(Y, measured, preset), lq.deconvolve(Y, COUNTS, preset), TRUTH) > -1


@pytest.mark.parametrize("axis", [0, -1])
def test_each_channel_uses_its_own_psf(axis):
    psfs = [shake_psf(), shake_psf().T, np.pad(np.ones((3, 3)) / 9, 3)]
    truths, ys = zip(*(photograph((40, 48), psf) for psf in psfs), strict=True)
    result = lq.deconvolve(np.stack(ys, axis), np.stack(psfs, axis), channel_axis=axis)
    for channel, truth, y in zip(np.moveaxis(result, axis, 0), truths, ys, strict=True):
        assert gain(channel, y, truth) > 4


def test_a_colour_psf_without_channel_axis_is_ambiguous():
    with pytest.raises(ValueError, match="channel_axis"):
        lq.deconvolve(np.ones((20, 20, 3)), np.ones((5, 5, 3)))


@pytest.mark.parametrize(
    "psf",
    [
        np.zeros((3, 3)),
        [[1, -1]],
        [[1, -1 + 1e-9]],
        [[1, np.nan]],
        [[1, np.inf]],
        [[]],
        1.0,
        np.ones((3, 3, 3)),
    ],
    ids=["zero", "no sum", "tiny sum", "nan", "inf", "empty", "scalar", "too many axes"],
)
def test_a_psf_that_is_no_blur_is_refused(psf):
    with pytest.raises(ValueError, match=r"^psf "):
        lq.deconvolve(Y, psf)
