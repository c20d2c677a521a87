"""FFTW runs without the GIL under a pyFFTW that is known, and through Python under any other."""

import numpy as np
import pyfftw
import pytest

import lqdeconv as lq
from lqdeconv._fourier import plans
from oracles import assert_close, random, random_psf


def forget_plans():
    plans.grid_for.cache_clear()
    plans.real_plans.cache_clear()


@pytest.fixture
def make_version_unknown(monkeypatch):
    def make():
        monkeypatch.setattr(plans, "KNOWN_VERSIONS", ())
        forget_plans()

    yield make
    forget_plans()


def needs_gil():
    return {plan.needs_gil for plan in plans.real_plans(4, 6, np.dtype(np.float32))}


def test_only_an_unknown_version_needs_the_gil(make_version_unknown):
    assert needs_gil() == {pyfftw.__version__ not in plans.KNOWN_VERSIONS}
    make_version_unknown()
    assert needs_gil() == {True}


@pytest.mark.parametrize(
    ("shape", "method", "boundary", "precision"),
    [
        ((150, 131), "photograph", "unknown", np.float32),
        ((151, 131), "tikhonov", "periodic", np.float64),
        ((9, 40, 50), "tikhonov", "unknown", np.float32),
        ((301,), "tikhonov", "unknown", np.float64),
    ],
    ids=["photograph", "odd plane", "volume", "signal"],
)
def test_an_unknown_version_gives_the_same_result(
    shape, method, boundary, precision, make_version_unknown
):
    y, psf = random(shape).astype(precision), random_psf((3,) * len(shape))
    expected = lq.deconvolve(y, psf, method, boundary=boundary, threads=2)
    make_version_unknown()
    assert_close(lq.deconvolve(y, psf, method, boundary=boundary, threads=2), expected, 0)
