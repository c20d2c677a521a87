"""The default does not make a picture worse when the PSF is a guess or the noise is not white."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import gain, observe
from scenes import BLURS, as_bytes, jpeg, picture

pytestmark = pytest.mark.parametrize("method", ["fast", "best"])

GUESSES = {
    "a little wide": (lq.psf.gaussian(1.5), lq.psf.gaussian(1.9)),
    "a slight blur as a wider one": (lq.psf.gaussian(1), lq.psf.gaussian(1.3)),
    "far too wide": (lq.psf.gaussian(1), lq.psf.gaussian(1.8)),
    "too wide a disk": (lq.psf.disk(3.5), lq.psf.disk(4.2)),
    "too long a streak": (np.ones((1, 11)) / 11, np.ones((1, 13)) / 13),
}


@pytest.mark.parametrize("guess", GUESSES)
def test_a_psf_that_is_too_wide(guess, method):
    true, guessed = GUESSES[guess]
    truth, y = observe(picture(side=192), true, 0.004)
    assert gain(lq.deconvolve(as_bytes(y), guessed, method) / 255, y, truth) > -1


@pytest.mark.parametrize("size", [0.6, 1.0])
@pytest.mark.parametrize("blur", BLURS)
def test_film_grain(blur, size, method):
    truth, y = observe(0.2 + 0.6 * picture(), BLURS[blur], 0)
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=y.shape), size)
    y += 0.015 * grain / grain.std()
    assert gain(lq.deconvolve(y.astype(np.float32), BLURS[blur], method), y, truth) > 0


@pytest.mark.parametrize("quality", [75, 90])
@pytest.mark.parametrize("sigma", [0.7, 1.5])
def test_a_soft_jpeg(sigma, quality, method):
    psf = lq.psf.gaussian(sigma)
    truth, y = observe(picture("astronaut", 128), psf, 0.005)
    y = jpeg(y, quality)
    assert gain(lq.deconvolve(as_bytes(y), psf, method) / 255, y, truth) > 0


def test_a_sharp_jpeg_gets_no_stripes(method):
    y = jpeg(picture(), 85)
    result = lq.deconvolve(y.astype(np.float32), lq.psf.gaussian(2), method)
    # Undoing this blur would lift the finer detail a hundredfold.
    assert ndimage.laplace(result).std() < 2 * ndimage.laplace(y).std()
