"""The trained stages for counted light: against their plain form, and on awkward exposures."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from lqdeconv._base.weights import weights_in
from lqdeconv._decide import sizes
from lqdeconv._methods.base import Request
from lqdeconv._methods.counts import StagedCounts
from lqdeconv._methods.counts.stages import weights_path
from lqdeconv._steps.frame import Frame
from lqdeconv._survey.blur import Blur
from lqdeconv._survey.counted import sample_planes
from lqdeconv._survey.places import places_in
from lqdeconv._survey.schedule import KNOBS, Law, light_features, schedule_of
from lqdeconv.reference import _counted, _trained
from oracles import PRECISIONS, TOLERANCE, assert_close, convolve, gain, observe, psnr
from scenes import LENS, STACK, exposed, fluorescence, picture, report_on, routed
from trained_oracles import measured

SHAPES = {2: ((70, 83), LENS), 3: ((12, 44, 50), STACK)}


def plain_form(y, psf, grid):
    """Only the light's law, and where the spectra are sampled, come from the product."""
    frame = Frame.of(y.reshape(1, -1, *y.shape[-2:]), None, 1)
    blur, weights = Blur(psf), weights_in(weights_path(y.ndim))
    survey = StagedCounts()._survey(frame, blur, Request(None, 1))
    contrast = survey.contrast[0] * survey.spread
    planes = sample_planes(frame.pixels, y.ndim)
    places = places_in(planes, survey.means, survey.spread)
    (spectra,), _ = measured(planes, blur.taps.sum(0), places, least=0.002)
    more = light_features(survey.light, blur, survey.contrast[0])
    features = np.dstack([spectra, np.broadcast_to(more, (*spectra.shape[:2], len(more)))])
    (advice,) = _trained.advise(weights, [features])
    schedule = schedule_of(advice.gates[:, -KNOBS:].T, advice.noise, survey.law)

    start = (frame.pixels[0] - survey.ground) / contrast
    seen = np.pad(np.ones(start.shape, bool), [(0, n) for n in np.subtract(grid, start.shape)])
    for axis, size in enumerate(grid):
        last, first = start.take([-1], axis), start.take(0, axis)
        gap = np.linspace(last.squeeze(axis), first, size - start.shape[axis] + 2, axis=axis)
        start = np.concatenate([start, np.delete(gap, [0, -1], axis)], axis)
    impulse = np.zeros(grid)
    impulse[0, 0, 0] = 1
    transfer = np.fft.rfftn(convolve(impulse, blur.taps))
    x = _counted.restore(
        weights, start, seen, transfer, advice, schedule, survey.law.darkest, blur.radius
    )
    return (x[seen] * contrast + survey.ground).reshape(y.shape)


@pytest.mark.parametrize("ndim", SHAPES)
def test_matches_the_reference(ndim, simd_level):
    shape, psf = SHAPES[ndim]
    y = fluorescence(shape, psf)[1].astype(np.float32) - 1000.0  # so that zero is no floor
    for precision, threads in zip(PRECISIONS, (1, 3), strict=True):
        plan = lq.Plan(shape, psf, StagedCounts(), precision=precision, threads=threads)
        result, grid = plan(y.astype(precision)), (1, *plan.last_report.grid)[-3:]
        expected = plain_form(y.astype(float), psf, grid)
        assert_close(result / np.ptp(y), expected / np.ptp(y), TOLERANCE["searched"][np.float32])


def registered(image):
    return ndimage.shift(image, (0, 0.5, 0.5)[-image.ndim :], order=1, mode="reflect")


@pytest.mark.parametrize("method", ["fast", "counts"])
@pytest.mark.parametrize(
    ("shape", "psf"), [((128, 128), LENS), ((16, 64, 64), STACK)], ids=["2", "3"]
)
def test_a_registered_frame_gains(shape, psf, method):
    truth, y = map(registered, fluorescence(shape, psf, 100, "cells"))
    assert gain(lq.deconvolve(y, psf, method), y, truth) > 1.5


@pytest.mark.parametrize("method", ["photograph", "lq", "tv", "wiener", "tikhonov"])
def test_so_does_a_registered_photograph(method):
    truth, y = map(registered, observe(picture(side=200), LENS, 0.02))
    assert gain(lq.deconvolve(y, LENS, method), y, truth) > 1


def test_resampled_noise_is_estimated():
    noise = registered(np.random.default_rng(0).normal(0, 1, (200, 200)))
    assert lq.estimate_noise(noise) == pytest.approx(noise.std(), rel=0.3)


@pytest.mark.parametrize("method", ["fast", "counts"])
def test_two_photons_a_pixel_keep_their_light(method):
    sharp = fluorescence((160, 160), LENS, 300, "cells")[0]
    sharp = 2 * (sharp - sharp.min()) / np.ptp(sharp) + 0.01
    y = np.random.default_rng(0).poisson(convolve(sharp, LENS)).astype(np.float32)
    result, route = routed(y, LENS, method)
    assert route == "counts"
    assert gain(result, y, sharp) > 5
    assert result.min() >= 0
    assert result.sum() == pytest.approx(y.sum(), rel=0.03)


def test_a_psf_that_is_a_fifth_too_wide_still_gains():
    truth, y = fluorescence((128, 128), lq.psf.gaussian(1.6), 1000, "cells")
    assert gain(lq.deconvolve(y, lq.psf.gaussian(1.92), "counts"), y, truth) > 1


@pytest.mark.parametrize("ndim", SHAPES)
def test_holes_change_little_and_tiles_agree(ndim, monkeypatch):
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {2: 1, 3: 1})
    shape, psf = ((200, 200), LENS) if ndim == 2 else ((12, 100, 48), STACK)
    truth, y = fluorescence(shape, psf, kind="cells")
    whole, known = (
        lq.deconvolve(y, psf, StagedCounts()),
        np.random.default_rng(0).random(shape) > 0.05,
    )
    holed = lq.deconvolve(np.where(known, y, 1e6), psf, StagedCounts(), mask=known)
    assert gain(holed, whole, truth) > -0.5
    tiled = lq.deconvolve(
        da.from_array(y, np.array(shape).clip(0, 100 if ndim == 2 else 50).tolist()),
        psf,
        StagedCounts(),
    )
    assert psnr(tiled.compute() / whole.max(), whole / whole.max()) > 45


def test_clipped_pixels_are_only_lower_bounds():
    sharp = np.full((128, 128), 20.0)
    sharp[16::24, 16::24], sharp[40:42, 52:54] = 3000, 40000
    y = exposed(sharp, LENS)[1]
    clipped = y.clip(max=0.6 * y.max())
    lost = y.sum() - clipped.sum()
    assert lq.deconvolve(clipped, LENS, StagedCounts()).sum() - clipped.sum() > 0.2 * lost


def test_an_oversampled_stack_is_solved_at_half_the_size(monkeypatch):
    psf = lq.psf.gaussian((1.5, 4, 4))
    truth, y = fluorescence((12, 128, 128), psf, 100, "cells")
    y = y.clip(0)
    result = lq.deconvolve(y, psf)
    assert report_on(y, psf).reduction > 1
    assert result.min() >= 0
    monkeypatch.setattr(sizes, "MOST_HALVINGS", 0)
    assert gain(result, lq.deconvolve(y, psf), truth) > -0.3


@pytest.mark.parametrize("said", [-1e3, 1e3])
def test_whatever_the_network_says_is_bounded(said):
    law = Law(share=0.5, slope=0.3, darkest=-2.0, haze=0.1, bright=4.0)
    schedule = schedule_of(np.full((KNOBS, 4), said), 0.1, law)
    assert np.isfinite(schedule).all()
    assert (schedule.floor <= law.darkest + 6 * 0.1).all()
    assert (schedule.base > 0).all()
    assert (np.abs([schedule.dual, schedule.data_dual, schedule.smoothing]) <= 1).all()


def test_bright_stars_under_a_psf_with_negative_values():
    sky = np.full((128, 128), 30.0)
    sky[10::20, 10::20] = np.geomspace(1e2, 1e7, 36).reshape(6, 6)
    truth, y = exposed(sky, LENS)
    psf = LENS + np.random.default_rng(0).normal(0, 0.01 * LENS.max(), LENS.shape)
    for method in ("fast", "counts"):
        assert gain(lq.deconvolve(y, psf, method), y, truth) > 0


def test_broad_shapes_pass_even_if_they_are_only_noise():
    y = np.random.default_rng(0).poisson(5, (200, 200)).astype(float)
    moved, broad = (
        ndimage.gaussian_filter(a, 16) for a in (lq.deconvolve(y, LENS, "counts") - y, y)
    )
    assert moved.std() < 0.2 * broad.std()


def test_the_empty_corner_of_sparse_photons_is_no_blank():
    rate = 0.02 + 0.4 * (np.add.outer(np.arange(200), np.arange(200)) > 200)
    y = 60.0 * np.random.default_rng(0).poisson(rate)
    y[::199, ::199] = 0
    assert not report_on(y, LENS).blank_corners
