"""Unrelated channels of a signal come out as well together as each does by itself."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import FOR_ANY_AXES


@pytest.mark.parametrize("channels", [2, 3, 4])
@pytest.mark.parametrize("preset", FOR_ANY_AXES)
def test_channels_do_each_other_no_harm(preset, channels):
    random, psf = np.random.default_rng(0), lq.psf.gaussian([1.5])
    steps = random.random((20, channels)).repeat(25, axis=0)
    noisy = ndimage.convolve1d(steps, psf, 0) + random.normal(0, 0.005, steps.shape)
    apart = np.stack([lq.deconvolve(column, psf, preset) for column in noisy.T], axis=-1)
    assert np.std(lq.deconvolve(noisy, psf, preset) - steps) < 1.1 * np.std(apart - steps)
