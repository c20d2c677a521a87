"""The "robust" preset and masks: a damaged image must come out nearly as an undamaged one does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, special
from skimage import data

import lqdeconv as lq
from lqdeconv._steps.spikes import prominence
from oracles import observe, rms
from scenes import LENS, SEEING, as_bytes, lettering, picture, stars

SHAKE = lq.psf.motion(9, 30)


def psnr(result, truth):
    return -10 * np.log10(np.mean((result.clip(0, 1) - truth.clip(0, 1)) ** 2))


def photographed(scene, psf=SHAKE, mode="reflect"):
    kernel = psf.reshape(psf.shape + (1,) * (scene.ndim - psf.ndim))
    noise = np.random.default_rng(0).normal(0, 0.01, scene.shape)
    return (ndimage.convolve(scene, kernel, mode=mode) + noise).clip(0, 1).astype(np.float32)


def damaged(image, kind):
    rng, result = np.random.default_rng(1), image.copy()
    hit = rng.random(image.shape) < (0.003 if kind == "hot" else 0.1)
    count = hit.sum()
    values = {"hot": rng.uniform(2, 500, count), "salt": rng.integers(0, 2, count)}
    result[hit] = values.get(kind, rng.random(count))
    return result


def with_lamps(scene, brightness):
    night = 0.6 * scene
    night[30:34, 28:32] = night[66:69, 60:64] = brightness
    return night


@pytest.fixture(scope="module")
def grey():
    return 0.1 + 0.8 * data.camera()[100:200, 180:290] / 255


@pytest.fixture(scope="module")
def colour():
    return 0.1 + 0.8 * data.astronaut()[60:156, 170:266] / 255


@pytest.mark.parametrize("crowded", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_prominence_against_rank_filters(crowded, dtype):
    values = np.random.default_rng(0).standard_normal((2, 2, 9, 37)).astype(dtype)
    ring = np.arange(9).reshape(1, 1, 3, 3) != 4
    ranks = [ndimage.rank_filter(values, rank, footprint=ring, mode="mirror") for rank in range(8)]
    beyond = np.maximum(values - ranks[6 - crowded], ranks[1 + crowded] - values)
    expected = beyond - 0.7 * (ranks[5] - ranks[2])
    assert_allclose(prominence(values, crowded=crowded, slack=0.7), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["grey", "colour"])
def test_with_nothing_wrong_it_is_best(request, name):
    image = photographed(request.getfixturevalue(name))
    assert_array_equal(lq.deconvolve(image, SHAKE, "robust"), lq.deconvolve(image, SHAKE, "best"))


@pytest.mark.parametrize("kind", ["hot", "salt", "random"])
@pytest.mark.parametrize("name", ["grey", "colour"])
def test_impulses_cost_little(request, name, kind):
    scene = request.getfixturevalue(name)
    image = photographed(scene)
    result = lq.deconvolve(damaged(image, kind), SHAKE, "robust")
    assert psnr(result, scene) > psnr(lq.deconvolve(image, SHAKE), scene) - 1


@pytest.mark.parametrize("boundary", ["periodic", "taper"])
def test_other_boundaries(grey, boundary):
    night = with_lamps(grey, 15)
    image = damaged(
        photographed(night, mode="wrap" if boundary == "periodic" else "reflect"), "salt"
    )
    assert psnr(lq.deconvolve(image, SHAKE, "robust", boundary=boundary), night) > 24


@pytest.mark.parametrize("shape", [(2000,), (16, 32, 32)])
@pytest.mark.parametrize("kind", ["hot", "salt"])
def test_signals_and_volumes(shape, kind):
    field = ndimage.gaussian_filter(np.random.default_rng(2).standard_normal(shape), 5)
    scene, psf = np.where(field > 0, 0.7, 0.3), lq.psf.gaussian([1.2] * len(shape))
    image = photographed(scene, psf)
    result = lq.deconvolve(damaged(image, kind), psf, "robust")
    assert psnr(result, scene) > psnr(lq.deconvolve(image, psf), scene) - 2.5


@pytest.mark.parametrize(("name", "brightness"), [("grey", 20), ("colour", (25, 8, 0.5))])
def test_clipped_lamps_leave_the_scene_around_them_alone(request, name, brightness):
    scene = request.getfixturevalue(name)
    night = with_lamps(scene, brightness)
    result = lq.deconvolve(photographed(night), SHAKE, "robust")
    lamps = night > 1
    away = ~ndimage.binary_dilation(lamps, iterations=3)
    unlit = lq.deconvolve(photographed(0.6 * scene), SHAKE)
    assert psnr(result[away], night[away]) > psnr(unlit[away], night[away]) - 3
    assert np.mean(result[lamps] > 1) > 0.75


def test_thin_lines_on_clipped_paper_stay():
    page = 1.25 * data.page()[:130, 200:340] / 255
    image = photographed(page)
    robust, fast = (psnr(lq.deconvolve(image, SHAKE, m), page) for m in ("robust", "fast"))
    assert robust > fast


@pytest.mark.parametrize(("name", "scale"), [("grey", 4000), ("colour", -0.01)])
def test_units_do_not_matter(request, name, scale):
    image = photographed(with_lamps(request.getfixturevalue(name), 20)[:56, :56]).astype(float)
    image[7::19, 5::23] = 0.95
    converted = (lq.deconvolve(scale * image + 30, SHAKE, "robust") - 30) / scale
    assert_allclose(converted, lq.deconvolve(image, SHAKE, "robust"), atol=1e-4)


@pytest.mark.parametrize("sigma", [0.6, 1.0])
def test_stars_stay_and_hot_pixels_go(sigma):
    rng = np.random.default_rng(0)
    places = np.mgrid[10:100:20, 10:100:20].reshape(2, -1).T
    fluxes = 10 ** rng.uniform(2.7, 4, len(places))
    image = rng.normal(0, 3, (130, 130))
    for place, flux in zip(places + rng.uniform(-0.5, 0.5, places.shape), fluxes, strict=True):
        edges = special.ndtr((np.arange(131) - 0.5 - place[:, None]) / sigma)
        image += flux * np.outer(*np.diff(edges))
    image[20::20, 20::20] += 400
    result = lq.deconvolve(image, lq.psf.gaussian(sigma), "robust")
    found = [result[y - 5 :, x - 5 :][:11, :11].sum() for y, x in places]
    # The patch prior may move the sky under a star, by less than half the noise.
    assert_allclose(found, fluxes, rtol=0.05, atol=1.5 * 11**2)
    assert np.abs(result[20::20, 20::20]).max() < 20


@pytest.mark.parametrize("sigma", [0.4, 0.7])
def test_fine_detail_under_a_small_psf_stays(sigma):
    scene, psf = 0.1 + 0.8 * data.grass()[:96, :96] / 255, lq.psf.gaussian(sigma)
    image = photographed(scene, psf)
    robust, best = (psnr(lq.deconvolve(image, psf, m), scene) for m in ("robust", "best"))
    assert robust > best - 0.1


def test_the_l1_data_term_measures_the_noise_between_impulses(grey):
    image = photographed(grey)
    plan = lq.Plan(image.shape, SHAKE, "tv-l1")
    assert psnr(plan(damaged(image, "salt")), grey) > psnr(image, grey) + 2
    assert plan.last_noise == pytest.approx(0.01, rel=0.25)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (2, 2), (3, 40), (40, 1)])
def test_tiny_and_flat_images(shape):
    assert_allclose(lq.deconvolve(np.full(shape, 3.0), np.ones((3, 3)), "robust"), 3)
    two_levels = np.random.default_rng(0).integers(0, 2, shape).astype(float)
    assert np.isfinite(lq.deconvolve(two_levels, np.ones((3, 3)), "robust")).all()


HOLES = {
    "inside": np.s_[35:70, 40:80],
    "corner": np.s_[:30, :35],
    "edge": np.s_[:, -14:],
    "column": np.s_[:, 50:52],
}


@pytest.mark.parametrize("place", HOLES)
@pytest.mark.parametrize("method", ["fast", "robust"])
def test_a_hole_neither_rings_nor_harms_the_rest(grey, place, method):
    image, mask = photographed(grey), np.ones(grey.shape, bool)
    mask[HOLES[place]] = False
    result = lq.deconvolve(np.where(mask, image, 50), SHAKE, method, mask=mask)
    away = ndimage.binary_erosion(mask, iterations=4, border_value=1)
    assert (
        psnr(result[away], grey[away]) > psnr(lq.deconvolve(image, SHAKE)[away], grey[away]) - 0.7
    )
    assert 0 < result[~mask].min() <= result[~mask].max() < 1.05


def test_scattered_holes_and_impulses_together(grey):
    image, mask = photographed(grey), np.random.default_rng(3).random(grey.shape) > 0.2
    result = lq.deconvolve(np.where(mask, damaged(image, "hot"), np.nan), SHAKE, "robust")
    assert psnr(result, grey) > psnr(lq.deconvolve(image, SHAKE), grey) - 1.5


def captioned(ink):
    truth, y = observe(0.15 + 0.6 * picture("chelsea"), LENS, 0.005)
    caption = np.zeros(y.shape[:2], bool)
    caption[-24:-12, 15:105] = lettering(12, 90)
    y = as_bytes(y)
    y[caption] = ink
    return truth, y, caption


def test_robust_returns_a_caption_as_it_came():
    _, y, caption = captioned(255)
    np.testing.assert_array_equal(lq.deconvolve(y, LENS, "robust")[caption], y[caption])


def test_robust_does_not_blow_up_on_a_frame_of_two_bars():
    y = np.zeros((60, 66), np.float32)
    y[40:] = 1
    assert np.abs(lq.deconvolve(y, LENS, "robust") - y).max() < 3


def test_robust_keeps_the_peaks_of_clean_stars():
    truth, y = stars()
    fast, robust = (rms(lq.deconvolve(y, SEEING, method), truth) for method in ("fast", "robust"))
    assert robust < 1.4 * fast


def test_robust_returns_the_tips_of_empty_corners():
    y = as_bytes(observe(picture(), LENS, 0.005)[1])
    outside = ndimage.rotate(np.ones(y.shape), 9, reshape=False, order=0) == 0
    y[outside] = 0
    assert not lq.deconvolve(y, LENS, "robust")[outside].any()
