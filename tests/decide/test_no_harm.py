"""Scenes unlike the training, and scenes that are mostly plain or mostly dark."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage, signal

import lqdeconv as lq
from bench import harm
from lqdeconv._survey.places import even_places, places_in
from lqdeconv.reference import _trained
from lqdeconv.reference._spectra import KNOTS, ROW_KNOTS, roughness
from oracles import gain, observe, psnr, rms
from scenes import BLURS, LENS, as_bytes, lettering, picture, report_on
from trained_oracles import SIZES, measured, weights_of

PRESETS = ["fast", "best", "robust"]


@pytest.mark.parametrize("seed", range(2 * len(harm.KINDS)))
def test_a_slice_of_the_sweep(seed):
    case = harm.case(seed)
    for method in PRESETS[: 3 if seed < len(harm.KINDS) else 1]:
        assert not harm.verdict(case, method).is_harm, (method, case.kind, case.words)


@pytest.mark.parametrize("seed", [31947, 33471, 33519])
def test_a_small_frame_under_a_slight_blur_keeps_its_texture(seed):
    case = harm.case(seed)
    assert max(case.observed.shape) < 64
    assert harm.verdict(case).gain > -0.5, (case.kind, case.words)


@pytest.mark.parametrize("name", SIZES)
def test_a_network_that_asks_for_no_smoothing_is_overruled(name):
    y = (
        np.random.default_rng(0).normal(0, 0.01, (1, 96, 96))
        + observe(picture(), LENS, 0)[1][:96, :96]
    )
    features, contrasts = measured(y, LENS, even_places((1, 96, 96)))
    weights = dict(weights_of(name))
    weights["levels"] = weights["levels"] * 0 - 20 * np.eye(weights["levels"].shape[1])[-1]
    (advice,) = _trained.advise(weights, features)
    wiener = (0.01 / contrasts[0]) ** 2 * roughness(ROW_KNOTS, KNOTS)
    assert advice.noise * contrasts[0] > 0.003
    assert (advice.penalties[-1] ** 2 >= 0.15 * wiener).all()


@pytest.mark.parametrize("corner", [(0, 0), (250, 700), (520, 1000)], ids=str)
def test_the_survey_goes_to_a_small_subject(corner):
    scene, near = np.full((600, 1080), 0.95), np.s_[corner[0] :, corner[1] :]
    scene[near][:80, :80] = picture(side=80)
    y = signal.fftconvolve(scene - 0.95, BLURS["defocus"], "same") + 0.95
    y += np.random.default_rng(0).normal(0, 0.005, y.shape)
    places = places_in(y[None, None], np.zeros(1), 1.0)
    assert np.mean((np.abs(places.blocks[:, 1:] + 9 - np.add(corner, 40)) < 70).all(axis=1)) > 0.5
    result = lq.deconvolve(y, BLURS["defocus"])
    assert gain(*(each[near][:80, :80] for each in (result, y, scene))) > 3.5


def test_one_line_of_print_is_sharpened():
    page = np.ones((300, 300))
    page[100:112, 80:220] -= 0.9 * lettering(12, 140)
    truth, y = observe(page, lq.psf.gaussian(1), 0.005)
    assert gain(lq.deconvolve(as_bytes(y), lq.psf.gaussian(1)) / 255, y, truth) > 4


@pytest.mark.parametrize("method", PRESETS)
@pytest.mark.parametrize("blur", BLURS)
def test_a_sun_leaves_the_rest_as_it_would_be_without_it(blur, method):
    psf, scene = BLURS[blur], picture() ** 2.2
    truth, without = observe(scene, psf, 0.003)
    scene[25:29, 120:124] += 3000
    with_sun, y = observe(scene, psf, 0.003)
    result, far = lq.deconvolve(y, psf, method), np.s_[60:]
    assert rms(result[far], truth[far]) < 1.3 * rms(
        lq.deconvolve(without, psf, method)[far], truth[far]
    )
    assert gain(result, y, with_sun) > 0.5


@pytest.mark.parametrize("fluxes", [(3000,), (3000, 120), (120,)], ids=str)
def test_the_streaks_of_suns_shrink_to_points(fluxes):
    psf, scene = lq.psf.motion(21, 30), picture() ** 2.2
    places = [(40, 110), (110, 50)][: len(fluxes)]
    for (y, x), flux in zip(places, fluxes, strict=True):
        scene[y : y + 2, x : x + 2] += flux
    truth, y = observe(scene, psf, 0.01)
    result, is_sun = lq.deconvolve(y, psf), truth > 10
    near = ndimage.binary_dilation(is_sun, iterations=3)
    labels, count = ndimage.label(near)
    found, wanted = (ndimage.sum(each, labels, range(1, count + 1)) for each in (result, truth))
    assert found == pytest.approx(wanted, rel=0.1)
    assert rms(result[~near].clip(0, 1), truth[~near]) < rms(y[y < 1], truth[y < 1])


def test_a_highlight_keeps_its_level_beside_a_sun():
    scene = 0.05 * picture() ** 2
    scene[60:120, 40:70] = 0.8
    scene[30:33, 120:123] += 3000
    truth, y = observe(scene, LENS, 0.001)
    inner = ndimage.binary_erosion(truth == 0.8, iterations=4)
    assert np.abs(lq.deconvolve(y, LENS)[inner] - 0.8).max() < 0.05


def test_lamps_do_not_ring_in_tiles(monkeypatch):
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {2: 1})
    scene = np.tile(0.15 * picture(side=200) ** 2, (2, 2))
    for y, x in np.random.default_rng(0).integers(10, 390, (30, 2)):
        scene[y : y + 3, x : x + 3] = 10
    truth, y = observe(scene, LENS, 0.005)
    y, truth = as_bytes(y), 255 * truth.clip(0, 1)
    assert report_on(y, LENS).lights > 20
    for pixels in (1 << 22, 1 << 16):  # surveyed whole, and on crops
        monkeypatch.setattr("lqdeconv._calls.tiled.sample._PIXELS", pixels)
        tiled = lq.deconvolve(da.from_array(y, 200), LENS).compute()
        assert gain(tiled, lq.deconvolve(y, LENS), truth) > -1


@pytest.mark.parametrize("method", ["fast", "best"])
def test_a_noise_that_is_given_too_high_smooths_gently(method):
    truth, y = observe(picture(), BLURS["shake"], 0.004)
    right, high = (lq.deconvolve(y, BLURS["shake"], method, noise=n) for n in (0.004, 0.012))
    assert psnr(high, truth) > psnr(right, truth) - 1.3
    assert np.diff(high).std() < np.diff(right).std()


def test_named_counts_keep_a_faint_glow():
    glow = 900 + 90 * np.exp(-np.sum((np.indices((160, 160)) - 80) ** 2, axis=0) / 1200)
    result = lq.deconvolve(np.random.default_rng(0).poisson(glow).astype(float), LENS, "counts")
    assert result[70:90, 70:90].mean() == pytest.approx(glow[70:90, 70:90].mean(), abs=5)


def test_rounded_graph_paper_is_not_taken_for_exact():
    paper = np.ones((200, 200))
    paper[::20] = paper[:, ::20] = 0
    y = as_bytes(ndimage.gaussian_filter(paper, 2.5, mode="wrap")) / 255
    assert gain(lq.deconvolve(y, lq.psf.gaussian(2.5)).clip(0, 1), y, paper) > -0.5


def test_the_steps_of_a_rounded_ramp_are_not_sharpened():
    ramp = 0.4 + np.tensordot([0.0004, 0.0005], np.indices((260, 240)), 1)
    truth, light = observe(ramp, box := np.ones((9, 9)) / 81, 0)
    y = as_bytes(light) / 255
    assert gain(lq.deconvolve(y, box, "photograph"), y, truth) > 0


def test_print_on_a_white_page_is_no_dark_sun():
    page = np.ones((200, 200))
    page[100:112, 30:170] -= lettering(12, 140)
    light = observe(page, LENS, 0)[1]
    for seed in range(12):
        y = as_bytes(np.random.default_rng(seed).normal(light, 0.004))
        assert not report_on(y, LENS).lights
