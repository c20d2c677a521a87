"""`estimate_noise` finds the standard deviation that was added."""

import numpy as np
import pytest

import lqdeconv as lq
from oracles import gaussian_psf, photograph, random, shaken


@pytest.mark.parametrize("noise", [0.003, 0.01, 0.1])
@pytest.mark.parametrize("shape", [(4000,), (96, 112), (12, 32, 40)], ids=str)
def test_any_number_of_axes(shape, noise):
    ndim = len(shape)
    y = photograph(shape, gaussian_psf((7,) * ndim, (1.5,) * ndim), noise)[1]
    assert lq.estimate_noise(y, spatial_ndim=ndim) == pytest.approx(noise, rel=0.15)


def test_units_colour_and_stacks():
    y = shaken((96, 112), colour=True)[1]
    assert lq.estimate_noise((4095 * y).astype(np.uint16)) == pytest.approx(41, rel=0.15)
    planar = np.moveaxis(y, -1, 0) + 1e6
    assert lq.estimate_noise(planar, channel_axis=0) == pytest.approx(0.01, rel=0.15)
    assert lq.estimate_noise(planar) == pytest.approx(0.01, rel=0.15)


def test_holes_and_clipped_areas_are_not_taken_for_quiet_ones():
    y = shaken((96, 112))[1]
    mask = random(y.shape) > 0.05
    mask[:40] = False
    assert lq.estimate_noise(np.where(mask, y, np.nan)) == pytest.approx(0.01, rel=0.15)
    assert lq.estimate_noise(np.where(mask, y, 9), mask=mask) == pytest.approx(0.01, rel=0.15)
    assert lq.estimate_noise(np.minimum(y, np.median(y))) == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (40, 40)], ids=str)
def test_a_constant_has_none(shape):
    assert lq.estimate_noise(np.full(shape, 7)) == 0
