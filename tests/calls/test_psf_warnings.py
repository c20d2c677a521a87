"""A likely mistake gets one warning that names its cure, and a right PSF gets none."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import random, random_psf, shake_psf

LAGS = np.arange(60.0)
STAR = np.pad(lq.psf.gaussian(1.5), 6)
BEAD = np.pad(lq.psf.gaussian((2, 1.2, 1.2)), 5)
WIDEFIELD = lq.psf.widefield(1.2, 0.52, (0.25, 0.1, 0.1), index=1.33, shape=(31, 33, 33))
SHAKES = sorted((Path(__file__).parents[3] / "shared/data/kernels").glob("*.txt"))


def warnings_for(shape, psf, **options):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        lq.Plan(shape, psf, **options)
    return [str(each.message) for each in seen]


def counts(mean):
    return np.random.default_rng(0).poisson(mean)


def power_law(reach, core, power):
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    return (1 + (y**2 + x**2) / core**2) ** -power


MISTAKES = {
    "sky": ((96, 96), counts(1e5 * STAR + 200), "subtract"),
    "faint sky": ((96, 96), counts(2e4 * STAR + 12), "subtract"),
    "tight crop": ((96, 96), lq.psf.gaussian(1.5) + 0.002, "subtract"),
    "grey shake": ((96, 96), np.pad(shake_psf(), 3) + 0.002, "subtract"),
    "bead": ((30, 64, 64), counts(1e6 * lq.psf.gaussian((3, 2, 2)) + 100), "subtract"),
    "baseline": ((500,), np.pad(lq.psf.gaussian([2.0]), 10) + 0.01, "subtract"),
    "rise and fall": ((600,), LAGS * np.exp(-LAGS / 8), "lq.psf.causal"),
    "decay": ((600,), np.exp(-LAGS / 5), "lq.psf.causal"),
    "slow decay": ((600,), np.exp(-LAGS / 20), "lq.psf.causal"),
    "short decay": ((600,), 0.5 ** LAGS[:6], "lq.psf.causal"),
    "row decay": ((40, 200), np.exp(-LAGS / 5)[None], "lq.psf.causal"),
    "wrapped line": ((600,), np.fft.ifftshift(lq.psf.gaussian([2.0])), "fftshift"),
    "badly cropped": ((96, 96), np.pad(STAR, ((0, 18), (0, 0))), "crop or pad"),
    "padded at the end": ((96, 96), np.pad(STAR, (0, 70)), "crop or pad"),
    "bead 3 planes off": ((40, 64, 64), np.roll(BEAD, -3, 0), "-3.0 samples along its axis 0"),
    "noisy bead off": ((40, 64, 64), counts(5e4 * np.roll(BEAD, 2, 2)), "along its axis 2"),
    "widefield off": ((40, 64, 64), WIDEFIELD[6:], "along its axis 0"),
    "star off": ((96, 96), np.roll(STAR, 3, 1), "+3.0 samples along its axis 1"),
    "disk off": ((96, 96), np.pad(lq.psf.disk(6), ((6, 0), (0, 0))), "crop or pad"),
    "channels for planes": ((20, 3, 64, 64), BEAD, "channel_axis=1"),
    "one channel": ((20, 1, 64, 64), BEAD, "channel_axis=1"),
    "hyperstack": ((2, 20, 4, 64, 64), WIDEFIELD, "channel_axis=2"),
    "table": ((500, 6), lq.psf.gaussian([2.0]), "channel_axis=-1"),
    "not in pixels": ((32, 32), lq.psf.gaussian(15), "in pixels"),
    "colour first": ((3, 48, 48), np.stack([lq.psf.disk(2)] * 3), "channel_axis=0"),
    "green sharpest": (
        (3, 48, 48),
        np.stack([lq.psf.disk(r) for r in (2.5, 1.6, 2.0)]),
        "channel_axis=0",
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named(name):
    shape, psf, cure = MISTAKES[name]
    (message,) = warnings_for(shape, psf)
    assert cure in message


def test_right_psfs_get_no_warning():
    sizes = (0.3, 0.8, 1.5, 2.5, 4, 9)
    flat = [make(size) for make in (lq.psf.gaussian, lq.psf.disk, lq.psf.airy) for size in sizes]
    flat += [lq.psf.motion(n, angle) for n in (2, 7.5, 8, 31) for angle in (0, 3, 45, 90, 120)]
    flat += [power_law(n, core, p) for n in (3, 7, 20) for core in (1, 3, 8) for p in (1, 2.5)]
    flat += [np.ones((n, n)) for n in (2, 8, 15)] + [random_psf((9, 9)), shake_psf()]
    flat += [lq.psf.gaussian(4)[12:-12, 12:-12], STAR + 1e-4 * (random(STAR.shape) - 0.5)]
    assert [warnings_for((64, 64), psf) for psf in flat] == [[]] * len(flat)
    lines = [np.pad(line, (59, 0)) for line in (np.exp(-LAGS / 20), LAGS, LAGS > 50)]
    lines += [1 / (1 + (LAGS - 30) ** 2 / 9), np.ones(8), np.hanning(21)]
    assert [warnings_for((600,), psf) for psf in lines] == [[]] * len(lines)


@pytest.mark.parametrize("depth", [0.3, 6])
def test_a_thin_stack_gets_no_warning(depth):
    assert not warnings_for((3, 48, 48), lq.psf.gaussian((depth, 1, 1)))


def test_honest_stacks_under_a_deep_psf_get_no_warning():
    for shape in [(7, 64, 64), (2, 20, 64, 64), (50, 6, 64, 64), (2, 3, 64, 64), (9, 3, 64, 64, 2)]:
        assert not warnings_for(shape, WIDEFIELD)
    assert not warnings_for((20, 3, 64, 64), BEAD, channel_axis=1)
    assert not warnings_for((20, 3, 64, 64), BEAD, channel_axis=0)


@pytest.mark.parametrize("make", [lq.psf.widefield, lq.psf.confocal])
@pytest.mark.parametrize("depth", [5, 30])
def test_an_aberrated_psf_gets_no_warning(make, depth):
    psf = make(1.4, 0.52, (0.1, 0.1, 0.1), sample_index=1.33, depth=depth, shape=(61, 25, 25))
    assert not warnings_for((40, 64, 64), psf)


def test_what_is_nearly_centred_or_not_round_gets_no_warning():
    rested = np.roll(STAR, -4, 1)
    rested[7:-7, 12:] += 0.04 * STAR.max()
    streak = np.roll(np.pad(lq.psf.motion(15, 30), 4), 3, 1)
    for psf in (np.roll(STAR, 1, 0), STAR[1:, 1:], STAR[:-1, :-1], rested, streak):
        assert not warnings_for((64, 64), psf)


@pytest.mark.skipif(not SHAKES, reason="the measured shakes are not here")
def test_measured_shakes_get_no_warning():
    assert not [w for path in SHAKES for w in warnings_for((64, 64), np.loadtxt(path))]


def test_the_result_is_still_that_of_the_psf_as_given():
    truth, psf = random((200,)), np.exp(-LAGS[:21] / 2)
    blurred = ndimage.convolve(truth, psf / psf.sum(), mode="wrap")
    with pytest.warns(UserWarning, match="causal"):
        result = lq.deconvolve(blurred, psf, lq.Inverse(0), boundary="periodic")
    np.testing.assert_allclose(result, truth, atol=1e-5)


def test_upscale_warns_too():
    with pytest.warns(UserWarning, match="pedestal"):
        lq.upscale(random((20, 20)), 2, STAR + 0.001)


def test_a_psf_that_dwarfs_the_image_is_folded_onto_a_small_grid():
    truth, psf = random((20, 24)), random((2100, 2051)) * 1e-7
    psf[1050, 1025:1027] = 1, 0.4
    wrapped = np.zeros(truth.shape)
    np.add.at(wrapped, np.ix_((np.arange(2100) - 1050) % 20, (np.arange(2051) - 1025) % 24), psf)
    blurred = np.fft.ifft2(np.fft.fft2(truth) * np.fft.fft2(wrapped / psf.sum())).real
    plan = lq.Plan(truth.shape, psf, lq.Inverse(0), boundary="periodic")
    assert plan._setup.blurs[0].taps.size < 300**2
    np.testing.assert_allclose(plan(blurred), truth, atol=1e-4)
