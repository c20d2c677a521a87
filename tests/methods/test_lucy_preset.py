"""The "richardson-lucy" preset on counted light."""

import warnings

import numpy as np
import pytest

import lqdeconv as lq
from oracles import gain, gaussian_psf, psnr, rms
from scenes import LENS, SEEING, STACK, fluorescence, stars

PRESET = "richardson-lucy"


@pytest.mark.filterwarnings("ignore:many pixels are negative")
@pytest.mark.parametrize("offset", [-30, 0, 100])
@pytest.mark.parametrize(
    ("shape", "psf"),
    [((600,), gaussian_psf((15,), (2,))), ((80, 90), LENS), ((12, 36, 40), STACK)],
    ids=["1", "2", "3"],
)
def test_nothing_is_negative(shape, psf, offset):
    y = fluorescence(shape, psf, kind="spots")[1] + offset
    result = lq.deconvolve(y.astype(np.float32), psf, PRESET)
    assert result.min() >= 0
    assert result.max() > y.max()


def test_it_goes_on_long_enough_on_dim_spots():
    truth, y = fluorescence((128, 128), LENS, 150, "spots")
    truth, y = truth + 10, (y + 10).clip(0)
    fixed = [psnr(lq.deconvolve(y, LENS, lq.RichardsonLucy(n)), truth) for n in (4, 15, 40, 100)]
    score = psnr(lq.deconvolve(y, LENS, PRESET), truth)
    assert score > fixed[0] + 0.5
    assert score > max(fixed) - 1


@pytest.mark.parametrize("depth", [3, 8])
@pytest.mark.parametrize("kind", ["fibres", "cells"])
def test_the_faces_of_a_thin_stack_keep_their_light(kind, depth):
    truth, y = fluorescence((depth, 64, 64), STACK, kind=kind)
    truth, y = truth + 10, (y + 10).clip(0)
    result = lq.deconvolve(y, STACK, PRESET)
    for face in (0, -1):
        assert result[face].sum() == pytest.approx(truth[face].sum(), rel=0.1)
        assert rms(result[face], truth[face]) < rms(y[face], truth[face])


def test_it_names_counts_when_it_must_clip_many_pixels():
    with pytest.warns(UserWarning, match='negative.*"counts"') as caught:
        lq.deconvolve(stars()[1] - 200, SEEING, PRESET)
    assert len(caught) == 1


def test_a_few_negative_pixels_or_a_given_count_bring_no_warning():
    truth, y = stars()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert gain(lq.deconvolve(y - 165, SEEING, PRESET) + 165, y, truth) > 1
        assert lq.deconvolve(y - 200, SEEING, lq.RichardsonLucy(3)).min() >= 0


def test_richardson_lucy_stops_in_time_on_very_dim_spots():
    truth, y = fluorescence((128, 128), LENS, 40, "spots")
    truth, y = truth + 10, (y + 10).clip(0)
    fixed = max(psnr(lq.deconvolve(y, LENS, lq.RichardsonLucy(n)), truth) for n in (4, 15, 40))
    assert psnr(lq.deconvolve(y, LENS, "richardson-lucy"), truth) > fixed - 1
