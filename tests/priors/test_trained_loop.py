"""The survey and every stage and solve, against the plain form with the same weights."""

import functools

import numpy as np
import pytest

import lqdeconv as lq
from lqdeconv._base.native import core
from lqdeconv._methods.photograph import BEST
from lqdeconv._survey.blur import Blur
from lqdeconv._survey.places import places_in
from lqdeconv._survey.statistics import Survey
from lqdeconv._survey.trained import TrainedSurvey
from lqdeconv.reference import _trained
from oracles import PRECISIONS, TOLERANCE, assert_close, convolve, scene, shake_psf
from trained_oracles import SIZES, measured, weights_of

PSF = shake_psf()
CLOSE = TOLERANCE["searched"][np.float32]


class Sample(Survey):
    """The basis and the means, on the trained survey's pixels. The plain form takes any."""

    _pairs = TrainedSurvey._pairs


@functools.cache
def observed(shape, colour):
    sharp = scene(shape, colour=colour)
    planes = np.moveaxis(sharp, -1, 0) if colour else sharp[None]
    noisy = convolve(planes, PSF) + np.random.default_rng(0).normal(0, 0.01, planes.shape)
    return noisy.astype(np.float32).astype(float)


@functools.cache
def expected(name, shape, colour):
    y = observed(shape, colour)
    sample = Sample(y[:, None], (y.min(), y.max()), Blur(PSF), 0.0)
    basis, means = sample.basis, sample.means[:, None, None]
    planes = np.tensordot(basis, y - means, 1)
    features, contrasts = measured(planes, PSF, places_in(y[:, None], sample.means, 1), least=0.002)
    impulse = np.zeros(shape)
    impulse[0, 0] = 1
    transfer, units = np.fft.rfft2(convolve(impulse, PSF)), contrasts[:, None, None]
    advice = _trained.advise(weights_of(name), features)
    x = _trained.restore(weights_of(name), planes / units, transfer, advice)
    return np.tensordot(basis.T, x * units, 1) + means


def restored(name, y, **options):
    method = "photograph" if name == "photograph" else BEST
    return lq.deconvolve(y, PSF, method, channel_axis=0, **options)


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize(
    ("shape", "colour"), [((48, 60), False), ((61, 47), False), ((37, 50), True)], ids=str
)
def test_matches_the_reference(name, shape, colour, simd_level):
    for precision in PRECISIONS:
        result = restored(name, observed(shape, colour).astype(precision), boundary="periodic")
        assert_close(result, expected(name, shape, colour), CLOSE)


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize("threads", [1, 2, 3])
def test_matches_it_on_several_threads(name, threads):
    y = observed((203, 140), False).astype(np.float32)
    result = restored(name, y, boundary="periodic", threads=threads)
    assert_close(result, expected(name, (203, 140), False), CLOSE)


@pytest.mark.parametrize("name", SIZES)
def test_levels_and_thread_counts_agree_with_an_unknown_border(name, simd_level):
    y = observed((97, 90), True).astype(np.float32)
    result = restored(name, y, threads=3)
    core.select_level("baseline")
    assert_close(result, restored(name, y, threads=1), CLOSE)
