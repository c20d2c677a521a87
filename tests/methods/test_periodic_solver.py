"""Algorithm 1 on a periodic grid, against a dense solve, the reference and NumPy's FFT."""

import numpy as np
import pytest

import lqdeconv as lq
from lqdeconv._fourier.layout import layout_for
from oracles import (
    PRECISIONS,
    TOLERANCE,
    Dense,
    assert_close,
    assert_same_picture,
    filtered,
    power,
    random,
    random_psf,
    scene,
    shrinking,
    wrapped_blur,
)

BETAS = [4, 16, 64]


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    ("shape", "taps"),
    [
        ((1,), (1,)),
        ((2,), (2,)),
        ((17,), (4,)),
        ((24,), (5,)),
        ((7, 9), (3, 3)),
        ((8, 6), (4, 2)),
        ((6, 11), (3, 4)),
        ((9, 10), (2, 5)),
        ((1, 13), (1, 3)),
        ((13, 1), (4, 1)),
        ((2, 2), (2, 2)),
        ((3, 5), (5, 8)),
        ((3, 4, 5), (2, 3, 3)),
        ((4, 3, 6), (3, 2, 4)),
        ((5, 1, 6), (3, 1, 2)),
        ((6, 1, 1), (3, 1, 1)),
    ],
    ids=str,
)
def test_matches_a_dense_solve(shape, taps, precision):
    y, psf = random(shape).astype(precision), random_psf(taps)
    result = lq.deconvolve(y, psf, lq.HalfQuadratic(lq.Lq(2 / 3), 200, BETAS), boundary="periodic")
    expected = Dense(y, psf).half_quadratic(shrinking(power(2 / 3)), 200, BETAS)
    assert_close(result, expected, TOLERANCE["searched"][precision])


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("q", [0, 0.5, 2 / 3, 0.8, 1, 1.5, 2])
@pytest.mark.parametrize("shape", [(501,), (45, 64), (48, 37), (9, 20, 22)], ids=str)
def test_matches_the_reference(shape, q, precision):
    psf = random_psf((4, 5, 6)[-len(shape) :])
    y = (wrapped_blur(scene(shape), psf) + 0.02 * random(shape)).astype(precision)
    method = lq.HalfQuadratic(lq.Lq(q), 2000, BETAS, inner=2)
    result = lq.deconvolve(y, psf, method, boundary="periodic")
    expected = lq.reference.deconvolve(y.astype(float), psf, method)
    if precision == np.float64:
        assert_close(result, expected, TOLERANCE["searched"][precision])
    else:
        assert_same_picture(result, expected)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("radix", range(1, 14))
def test_every_radix_along_rows_and_columns(radix, precision, monkeypatch):
    length = 22 * radix  # ends on part of a vector
    monkeypatch.setattr("lqdeconv._fourier.layout.radix_for", lambda n: radix if n == length else 1)
    layout_for.cache_clear()
    assert layout_for((1, length, 18), 1, np.dtype(precision)).column_radix == radix
    for shape in ((2 * length,), (9, 2 * length), (length, 18), (2, length, 5)):
        y, psf = random(shape).astype(precision), random_psf((2, 3, 4)[-len(shape) :])
        expected = filtered(
            y.astype(float),
            psf,
            lambda k, fs: k.conj() / (abs(k) ** 2 + sum(np.sin(np.pi * f) ** 2 for f in fs)),
        )
        result = lq.deconvolve(y, psf, lq.Tikhonov(0.25), boundary="periodic")
        assert_close(result, expected, TOLERANCE["linear"][precision])


@pytest.mark.parametrize("shape", [(500, 448), (217, 945), (5, 130, 320)], ids=str)
def test_several_strips_on_one_and_two_threads(shape):
    layout = layout_for((1, *shape)[-3:], 1, np.dtype(np.float64))
    assert layout.rows > 4 * layout.strip_rows
    y, psf = random(shape), random_psf((3, 4, 5)[-len(shape) :])
    method = lq.HalfQuadratic(lq.Lq(1), 200, BETAS)
    expected = lq.reference.deconvolve(y, psf, method)
    for threads in (1, 2):
        result = lq.deconvolve(y, psf, method, boundary="periodic", threads=threads)
        assert_close(result, expected, TOLERANCE["linear"][np.float64])


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "method",
    [
        lq.SplitBregman(lq.Lq(1, order=2), 200, 10, 3, step_c=0.5),
        lq.SplitBregman(lq.Lq(1, filters=[random((21, 2)) - 0.5]), 5, 10, 2, data="l1"),
        lq.VanCittert(3, reblur=True),
        lq.BilateralRichardsonLucy(3, 0.3, 2, 0.2),
    ],
    ids=["bregman", "tall filter", "van cittert", "bilateral"],
)
def test_strips_leave_no_seams(method, threads):
    # Tiles of a periodic image must each come out as the tile alone does, in a single strip.
    tile, psf = random((25, 32)), random_psf((3, 4))
    expected = np.tile(lq.deconvolve(tile, psf, method, boundary="periodic"), (8, 32))
    result = lq.deconvolve(
        np.tile(tile, (8, 32)), psf, method, boundary="periodic", threads=threads
    )
    assert_close(result, expected, TOLERANCE["linear"][np.float64])


@pytest.mark.parametrize("taps", [(3, 5), (4, 6), (2, 3), (4,), (2, 3, 4)], ids=str)
def test_the_blur_model_is_that_of_ndimage_convolve(taps):
    truth, psf = random((6, 9, 12)[-len(taps) :]), random_psf(taps)
    result = lq.deconvolve(wrapped_blur(truth, psf), psf, lq.Inverse(0), boundary="periodic")
    assert_close(result, truth, TOLERANCE["linear"][np.float64])
