"""The solve that doubts the PSF, against NumPy's FFT."""

import numpy as np
import pytest

from lqdeconv._fourier import Fourier, Trust
from lqdeconv.reference._spectra import KNOTS, ROW_KNOTS, spread
from oracles import PRECISIONS, TOLERANCE, assert_close, convolve, random, random_psf

PSF = random_psf((3, 4))
# The knots are float32, whatever the precision.
CLOSE = TOLERANCE["linear"][np.float32]


def random_roots(channels, seed):
    roots = 0.1 + random((channels, len(ROW_KNOTS), len(KNOTS)), seed)
    # On the first and last columns, a row and its mirror image are the same frequency.
    ends = roots[..., [0, -1]]
    roots[..., [0, -1]] = (ends + np.roll(ends[:, ::-1], 1, axis=1)) / 2
    return roots.astype(np.float32)


def plain_solve(y, z, trust):
    shape = y.shape[1:]
    impulse = np.zeros(shape)
    impulse[0, 0] = 1
    k = np.fft.rfft2(convolve(impulse, PSF))
    m, p = (spread(roots, *shape) ** 2 for roots in trust[:2])
    numerator = (k.conj() + m) * np.fft.rfft2(y) + p * np.fft.rfft2(z)
    return np.fft.irfft2(numerator / (abs(k) ** 2 + m + p), shape)


def check(shape, precision, threads):
    channels = shape[0]
    y, z = random(shape, 1), random(shape, 2)
    trust = Trust(random_roots(channels, 3), random_roots(channels, 4))
    fourier = Fourier((1, *shape[1:]), channels, np.dtype(precision), threads)
    fourier.transfer = fourier.spectrum_of(PSF[None])
    x, blurred = fourier.planes("x"), fourier.planes("blurred")
    fourier.observe(y.astype(precision))
    fourier.solve(None, trust, (), x)
    fourier.settle()
    assert_close(x, plain_solve(y, 0 * z, trust), CLOSE)
    fourier.solve(z.astype(precision), trust, (), x, blurred=blurred)
    fourier.settle()
    assert_close(x, plain_solve(y, z, trust), CLOSE)
    assert_close(blurred, convolve(plain_solve(y, z, trust), PSF), CLOSE)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    "shape", [(1, 2, 1), (1, 24, 24), (3, 25, 31), (4, 7, 50), (1, 224, 9), (2, 5, 448)], ids=str
)
def test_matches_numpy(shape, precision, simd_level):
    check(shape, precision, 1)


@pytest.mark.parametrize("threads", [2, 3])
def test_matches_it_on_several_threads(threads):
    check((3, 150, 131), np.float32, threads)
