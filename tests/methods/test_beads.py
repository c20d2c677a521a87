"""Widefield stacks, under a PSF that is as large as they are."""

import numpy as np
import pytest
from scipy import ndimage, signal

import lqdeconv as lq
from oracles import gain
from scenes import routed

PSF = lq.psf.widefield(1.2, 0.52, (0.25, 0.1, 0.1), index=1.33, shape=(47, 73, 73))


def exposed(scene, ground, seed=0):
    rng, light = np.random.default_rng(seed), signal.fftconvolve(scene, PSF, "same").clip(0)
    return (rng.poisson(light + ground) + rng.normal(100, 2, scene.shape)).astype(np.float32)


def beads(peaks):
    """Each has a cell of 24 pixels, and this many photons at its blurred peak."""
    scene, fluxes = np.zeros((24, 72, 72)), peaks / ndimage.gaussian_filter(PSF, (0.5, 1, 1)).max()
    scene[12, 12::24, 12::24] = fluxes
    return ndimage.gaussian_filter(scene, (0.5, 1, 1)), fluxes


@pytest.mark.parametrize("ground", [3, 20])
def test_faint_beads_among_bright_ones_keep_their_flux(ground):
    is_bright = np.indices((3, 3)).sum(axis=0) % 2 == 1
    scene, fluxes = beads(np.where(is_bright, 600, 40))
    result = lq.deconvolve(exposed(scene, ground), PSF) - 100 - ground
    found = result[8:17].reshape(9, 3, 24, 3, 24)[:, :, 8:17, :, 8:17].sum(axis=(0, 2, 4)) / fluxes
    assert found[~is_bright].mean() == pytest.approx(1, abs=0.12)
    assert found[is_bright].mean() == pytest.approx(1, abs=0.04)
    assert abs(np.median(result)) < 0.5


def test_a_single_bright_bead_is_counted_light():
    scene = beads(np.pad([[20_000]], 1))[0]
    y = exposed(scene, 5)
    result, route = routed(y, PSF)
    assert route == "counts"
    assert result.min() >= 0
    assert gain(result, y, scene + 105) > 10


def test_a_clean_stack_under_an_unnormalised_psf_takes_many_steps():
    scene = np.zeros((24, 64, 64))
    scene[8:16, 20:44:8, 16:48] = scene[8:16, 20:44, 16] = 1
    y = np.rint(2e4 * signal.fftconvolve(scene, PSF, "same").clip(0))
    result, route = routed(y, 255 * PSF / PSF.max())
    many = lq.deconvolve(y, PSF, lq.Counts(iterations=40))
    assert route == "counts"
    assert gain(result, y, 2e4 * scene) > gain(many, y, 2e4 * scene) - 0.3
