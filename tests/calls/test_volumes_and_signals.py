"""One and three spatial axes, with unknown borders on each, and unequal voxels."""

import numpy as np
import pytest

import lqdeconv as lq
from oracles import (
    FOR_ANY_AXES,
    TOLERANCE,
    Dense,
    assert_close,
    assert_same_picture,
    gain,
    gaussian_psf,
    observe,
    photograph,
    power,
    random,
    random_psf,
    shrinking,
)

BEAD = gaussian_psf((9, 7, 7), (1.8, 1.2, 1.2))
LEAST_GAIN = {"fast": 2.5, "tv": 2.5, "inverse": 0}


@pytest.mark.parametrize("preset", FOR_ANY_AXES)
def test_a_volume_of_solid_shapes(preset):
    truth, y = photograph((24, 40, 40), BEAD)
    result = lq.deconvolve(y.astype(np.float32), BEAD, preset)
    assert gain(result, y, truth) > LEAST_GAIN.get(preset, 1)


def test_fast_gains_three_and_a_half_db_on_bright_solids():
    z, y, x = np.ogrid[:40, :54, :54]
    solids = np.full((40, 54, 54), 0.1)
    solids[(z - 14) ** 2 + (y - 16) ** 2 + (x - 18) ** 2 < 81] = 0.9
    solids[18:, 30:44, 8:24] = 0.6
    solids[np.broadcast_to((z - 22) ** 2 + (x - 38) ** 2 < 36, solids.shape)] = 0.75
    truth, blurred = observe(solids, BEAD)
    assert gain(lq.deconvolve(blurred.astype(np.float32), BEAD), blurred, truth) > 3.5


@pytest.mark.parametrize("depth", [1, 2, 3, 6])
@pytest.mark.parametrize("preset", ["fast", "tv", "wiener", "richardson-lucy"])
def test_a_psf_deeper_than_the_stack(preset, depth):
    psf = gaussian_psf((15, 9, 9), (1.5, 1.5, 1.5))
    truth, y = photograph((depth, 40, 40), psf)
    assert gain(lq.deconvolve(y.astype(np.float32), psf, preset), y, truth) > 0.5


@pytest.mark.parametrize("preset", FOR_ANY_AXES)
def test_a_signal(preset):
    psf = np.array([1, 3, 5, 4, 4, 3, 2, 2, 1, 1]) / 26
    truth, y = photograph((600,), psf, 0.005)
    assert gain(lq.deconvolve(y, psf, preset), y, truth) > LEAST_GAIN.get(preset, 1)


def test_a_stack_of_signals_and_a_colour_volume():
    method, signals = lq.Tikhonov(0.05), random((5, 30))
    expected = [Dense(row, random_psf((4,))).ridge(0.05) for row in signals]
    result = lq.deconvolve(signals, random_psf((4,)), method, boundary="periodic")
    assert_close(result, expected, TOLERANCE["linear"][np.float64])
    truth, y = photograph((16, 28, 28), BEAD, colour=True)
    assert gain(lq.deconvolve(y.astype(np.float32), BEAD), y, truth) > 2.5


@pytest.mark.parametrize("spacing", [(4, 1, 2), (0.2, 0.5), (7,)], ids=str)
def test_spacing_divides_each_difference_by_its_step_over_the_least(spacing):
    ndim, tolerance = len(spacing), TOLERANCE["searched"][np.float64]
    y, psf = random((3, 4, 6)[-ndim:]), random_psf((2, 3, 4)[-ndim:])
    dense = Dense(y, psf, axis_weights=min(spacing) / np.array(spacing))
    tv = shrinking(power(1), isotropic=True)
    for method, expected in (
        (lq.Tikhonov(0.1), dense.ridge(0.1)),
        (lq.HalfQuadratic(lq.TotalVariation(), 50, [3, 9]), dense.half_quadratic(tv, 50, [3, 9])),
        (lq.SplitBregman(lq.TotalVariation(), 50, 5, 3), dense.split_bregman(tv, 50, 5, 3)),
    ):
        result = lq.deconvolve(y, psf, method, boundary="periodic", spacing=spacing)
        assert_close(result, expected, tolerance)


def test_the_unit_of_spacing_does_not_matter():
    y = photograph((8, 20, 20), BEAD)[1]
    microns = lq.deconvolve(y, BEAD, "lq", spacing=(0.3, 0.1, 0.1))
    assert_same_picture(lq.deconvolve(y, BEAD, "lq", spacing=(300, 100, 100)), microns)
    assert np.abs(lq.deconvolve(y, BEAD, "lq") - microns).max() > 0.005
