import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, signal

from lqdeconv import psf


@pytest.mark.parametrize(("fwhm", "beta"), [(2.5, 3), (6, 2.5), (4, 4.765)])
def test_moffat_is_the_profile_with_nearly_all_its_light(fwhm, beta):
    taps = psf.moffat(fwhm, beta)
    y, x = np.indices(taps.shape) - len(taps) // 2
    alpha = fwhm / (2 * np.sqrt(2 ** (1 / beta) - 1))
    expected = (beta - 1) / (np.pi * alpha**2) * (1 + (y**2 + x**2) / alpha**2) ** -beta
    assert_allclose(taps, expected, rtol=0.006)


def test_moffat_tends_to_a_gaussian_and_its_wings_are_bounded():
    assert_allclose(psf.moffat(2 * 2.35482, 1e12)[2:-2, 2:-2], psf.gaussian(2), rtol=1e-3)
    assert psf.moffat(3, 1.000001).shape == (61, 61)


def test_causal_filters_as_a_recursive_filter_does():
    response = np.exp(-np.arange(12) / 3)
    data = np.random.default_rng(0).random(50)
    blurred = ndimage.convolve(data, psf.causal(response), mode="constant")
    assert_allclose(blurred, signal.lfilter(response / response.sum(), 1, data))


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (psf.moffat, (0,), "fwhm"),
        (psf.moffat, (1e6,), "fwhm"),
        (psf.moffat, (3, 1), "beta"),
        (psf.causal, ([],), "empty"),
        (psf.causal, ([[1, 2], [3, 4]],), "one axis"),
        (psf.causal, ([1, np.nan],), "NaN"),
        (psf.causal, ([1, -1],), "zero"),
        (psf.causal, ([0, 0],), "zero"),
    ],
)
def test_bad_arguments_are_named(make, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make(*arguments)
