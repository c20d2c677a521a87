"""The presets that choose a route know counted light from everything else."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from lqdeconv._methods.counts import CountedLucy
from oracles import gain, observe, psnr, random_psf, rms, scene
from scenes import (
    BLURS,
    LENS,
    SEEING,
    STACK,
    as_bytes,
    exposed,
    fluorescence,
    lettering,
    picture,
    routed,
    stars,
    tomogram,
)

CHOOSERS = ["fast", "best", "robust"]
COUNTED = {
    "stars": (SEEING, stars),
    "spots": (LENS, lambda: fluorescence((128, 128), LENS, kind="spots")),
    "fibres": (LENS, lambda: fluorescence((128, 128), LENS)),
    "cells": (LENS, lambda: fluorescence((128, 128), LENS, kind="cells")),
    "stack": (STACK, lambda: fluorescence((16, 44, 48), STACK)),
}


@pytest.mark.parametrize("method", CHOOSERS)
@pytest.mark.parametrize("kind", COUNTED)
def test_counted_light_and_its_negative_take_counts(kind, method):
    psf, make = COUNTED[kind]
    truth, y = make()
    result, route = routed(y, psf, method)
    negative, negatives_route = routed(5000 - y, psf, method)
    assert (route, negatives_route) == ("counts", "counts")
    assert gain(result, y, truth) > 1
    assert rms(5000 - negative, result) < 0.01 * result.std()


def test_a_specimen_that_leaves_no_ground_takes_counts():
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256)), 2)
    truth, y = exposed(1000 * (1 + 0.45 * texture / texture.std()).clip(0.02), LENS)
    result, route = routed(y, LENS)
    assert route == "counts"
    assert gain(result, y, truth) > 3


def night_shot(psf, lamps=0):
    """Dim, with photon noise, and perhaps with lamps that clip."""
    sharp = 0.3 * picture() ** 2
    for row, column in np.random.default_rng(0).integers(15, 140, (lamps, 2)):
        sharp[row : row + 3, column : column + 3] = 12
    return exposed(2000 * sharp, psf)[1] / 2000


def page(psf):
    return observe(0.92 - 0.8 * np.pad(lettering(112, 120), 20), psf)[1]


OTHERS = {
    **{
        name: lambda psf, name=name: observe(picture(name), psf)[1]
        for name in ("camera", "astronaut", "coins", "moon", "rocket", "text")
    },
    "night": night_shot,
    "page": page,
    "white on black": lambda psf: 1 - page(psf),
}


@pytest.mark.parametrize("blur", BLURS)
@pytest.mark.parametrize("kind", OTHERS)
def test_photographs_night_shots_and_text_do_not(kind, blur):
    assert routed(as_bytes(OTHERS[kind](BLURS[blur])), BLURS[blur])[1] == "photograph"


def test_shaken_lamps_are_not_stars():
    psf = BLURS["shake"]
    assert routed(as_bytes(night_shot(psf, lamps=6)), psf)[1] == "photograph"


@pytest.mark.parametrize("method", ["best", "robust"])
@pytest.mark.parametrize("kind", ["camera", "night", "page"])
def test_nor_under_the_other_presets(kind, method):
    assert routed(as_bytes(OTHERS[kind](LENS)), LENS, method)[1] == method


@pytest.mark.parametrize(
    ("method", "noise"), [("fast", 5), ("fast", 40), ("best", 20), ("robust", 20)]
)
def test_solid_shapes_under_constant_noise_lose_nothing(noise, method):
    truth, y = tomogram(noise)
    y = y.astype(np.float32)
    result = lq.deconvolve(y, STACK, method)
    assert psnr(result, truth) > psnr(lq.deconvolve(y, STACK, "lq"), truth) - 0.1


def test_a_named_route_is_kept():
    sky, portrait = stars()[1], observe(picture(), LENS)[1]
    assert routed(sky, SEEING, "photograph")[1] == "photograph"
    assert routed(sky, SEEING, "lq")[1] == "lq"
    assert routed(portrait, LENS, "counts")[1] == "counts"


@pytest.mark.parametrize("blur", ["lens", "defocus"])
def test_a_night_shot_with_lamps_is_a_photograph(blur):
    sharp = 0.3 * picture() ** 2
    for row, column in np.random.default_rng(0).integers(15, 140, (6, 2)):
        sharp[row : row + 3, column : column + 3] = 12
    y = as_bytes(exposed(2000 * sharp, BLURS[blur])[1] / 2000)
    assert routed(y, BLURS[blur])[1] == "photograph"


@pytest.mark.parametrize("noise", [0, 20, 60])
def test_a_ct_volume_that_is_clipped_at_air_loses_nothing(noise):
    truth, y = tomogram(noise)
    y = y.clip(-1024).round()
    assert psnr(lq.deconvolve(y, STACK), truth) > psnr(lq.deconvolve(y, STACK, "lq"), truth) - 0.1


@pytest.mark.parametrize("kind", ["stars", "plane", "stack"])
def test_one_saturated_hot_pixel_does_not_change_the_route(kind):
    psf = {"stars": SEEING, "plane": LENS, "stack": STACK}[kind]
    shape = (16, 44, 48) if kind == "stack" else (128, 128)
    y = (stars() if kind == "stars" else fluorescence(shape, psf))[1]
    y[(5,) * y.ndim] = 65535
    assert routed(y, psf)[1] == "counts"


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_clean_volume_under_a_psf_with_a_sharp_core_improves(seed):
    psf = random_psf((5, 3, 3), 33)
    truth, y = observe(scene((28, 48, 48), seed), psf, 0.001)
    assert gain(lq.deconvolve(y, psf), y, truth) > 1


def test_richardson_lucy_has_a_schedule_for_photon_noise():
    truth, y = fluorescence((128, 128), LENS, 2000, "spots")
    preset, counted = (lq.deconvolve(y, LENS, m) for m in ("richardson-lucy", CountedLucy()))
    np.testing.assert_array_equal(preset, counted)
    assert gain(preset, y, truth) > 3
