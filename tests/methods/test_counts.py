"""The route for counted light keeps flux, digs no moats, and works in any units."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import gain, gaussian_psf, observe, random_psf, rms, scene
from scenes import LENS, READ_NOISE, SEEING, STACK, fluorescence, star_field, stars

SKY = 200
SIGMA = np.sqrt(SKY + READ_NOISE**2)
FAINT, BRIGHT = 5 * SIGMA / SEEING.max(), 1e5
SPECIMENS = {
    1: ((1500,), gaussian_psf((19,), (2.5,))),
    2: ((96, 107), LENS),
    3: ((16, 40, 44), STACK),
}
DISTANCES = np.hypot(*np.ogrid[-9:10, -9:10])


def cutouts(image, places):
    return np.array([image[y - 9 : y + 10, x - 9 : x + 10] for y, x in places.reshape(2, -1).T])


def mean_flux(image, places):
    return cutouts(image, places)[:, DISTANCES <= 6].sum(axis=1).mean()


@pytest.mark.parametrize("method", ["counts", "fast"])
@pytest.mark.parametrize("sky", [SKY, 0], ids=["sky left in", "sky subtracted"])
def test_stars_keep_their_flux(sky, method):
    is_bright = np.indices((9, 9)).sum(axis=0) % 4 == 0
    _, y, places = star_field(np.where(is_bright, BRIGHT, FAINT))
    result = lq.deconvolve((y - SKY + sky).astype(np.float32), SEEING, method) - sky
    assert mean_flux(result, places[:, ~is_bright]) == pytest.approx(FAINT, rel=0.1)
    assert mean_flux(result, places[:, is_bright]) == pytest.approx(BRIGHT, rel=0.03)


@pytest.mark.parametrize("galaxy", [0, 1500])
@pytest.mark.parametrize("width", [3.2, 3.4], ids=["exact", "a little wide"])
def test_bright_stars_shrink_and_have_no_moats(width, galaxy):
    _, y, places = star_field(np.full((4, 4), BRIGHT), pitch=32)
    ground = galaxy * np.exp(-(np.hypot(*np.ogrid[-80:80, -80:80]) ** 2) / 5000)
    y += np.random.default_rng(1).poisson(ground)
    result = lq.deconvolve(y, lq.psf.moffat(width), "counts")
    above = cutouts((result - SKY - ground) / np.sqrt(SIGMA**2 + ground), places).mean(axis=0)
    assert min(above[np.round(DISTANCES) == r].mean() for r in range(1, 10)) > -3
    assert result[tuple(places)].mean() > 3 * y[tuple(places)].mean()


@pytest.mark.parametrize("peak", [40, 2000])
@pytest.mark.parametrize(
    ("ndim", "kind"),
    [(1, "spots"), (2, "spots"), (2, "fibres"), (2, "cells"), (3, "spots"), (3, "cells")],
)
def test_specimens_improve_and_nothing_is_negative(ndim, kind, peak):
    truth, y = fluorescence(*SPECIMENS[ndim], peak, kind)
    y = y.clip(0).astype(np.float32)
    result = lq.deconvolve(y, SPECIMENS[ndim][1], "counts")
    assert gain(result, y, truth) > 1
    assert result.min() >= 0
    assert result.sum() == pytest.approx(y.sum(), rel=0.1)


@pytest.mark.parametrize("ndim", [1, 2, 3, "stars"])
def test_units_do_not_matter(ndim):
    psf = SEEING if ndim == "stars" else SPECIMENS[ndim][1]
    y = (stars() if ndim == "stars" else fluorescence(*SPECIMENS[ndim]))[1]
    expected = lq.deconvolve(y, psf, "counts")
    for scale, offset in ((0.37, 100), (1e-20, -3e-18), (1e20, 0), (1, 1e7)):
        result = (lq.deconvolve(scale * y + offset, psf, "counts") - offset) / scale
        assert rms(result, expected) < 1e-3 * expected.std()


def test_a_background_is_in_the_images_units_and_nothing_lies_below_it():
    y = fluorescence(*SPECIMENS[2], kind="spots")[1]
    expected = lq.deconvolve(y, LENS, lq.Counts(20, 30, 0.01))
    assert expected.min() == pytest.approx(30, abs=0.1)
    result = lq.deconvolve(4 * y - 500, LENS, lq.Counts(20, 4 * 30 - 500, 0.01))
    assert rms((result + 500) / 4, expected) < 1e-3 * expected.std()


def test_more_steps_sharpen_and_more_smoothing_or_noise_smooths():
    y = fluorescence(*SPECIMENS[2])[1]

    def roughness(*fields, noise=None):
        return ndimage.laplace(lq.deconvolve(y, LENS, lq.Counts(*fields), noise=noise)).std()

    assert roughness(30, None, 0) > 1.2 * roughness(5, None, 0)
    assert roughness(30, None, 0) > 1.2 * roughness(30, None, 0.1)
    assert roughness(noise=5) > 1.2 * roughness(noise=60)


def test_the_preset_is_the_object_with_nothing_set():
    y = stars()[1]
    np.testing.assert_array_equal(
        lq.deconvolve(y, SEEING, "counts"), lq.deconvolve(y, SEEING, lq.Counts())
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("iterations", value) for value in (0, -3, 2.5, "9")),
        *(("background", value) for value in (np.nan, np.inf, "sky", [1, 2])),
        *(("smoothing", value) for value in (-0.1, np.nan, 1e9, "a lot")),
    ],
)
def test_a_bad_field_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        lq.Counts(**{name: value})


@pytest.mark.parametrize("ndim", SPECIMENS)
def test_what_is_masked_or_nan_takes_no_part(ndim):
    shape, psf = SPECIMENS[ndim]
    truth, y = fluorescence(shape, psf)
    good = np.random.default_rng(2).random(shape) > 0.03
    good[..., 20] = False
    masked = lq.deconvolve(np.where(good, y, 1e9), psf, "counts", mask=good)
    holed = lq.deconvolve(np.where(good, y, np.nan), psf, "counts")
    np.testing.assert_allclose(masked, holed, atol=1e-3, equal_nan=False)
    assert gain(holed, y, truth) > gain(lq.deconvolve(y, psf, "counts"), y, truth) - 1


@pytest.mark.parametrize(
    ("kind", "method"),
    [("stars", "fast"), ("plane", "fast"), ("plane", "counts"), ("stack", "counts")],
)
def test_tiles_agree_with_the_whole(kind, method, monkeypatch):
    da = pytest.importorskip("dask.array")
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {1: 1, 2: 1, 3: 1})
    if kind == "stars":
        psf, chunks, (_, y) = SEEING, (264, 132), stars(side=10)
    elif kind == "plane":
        psf, chunks, (_, y) = LENS, (100, 130), fluorescence((200, 260), LENS)
    else:
        psf, chunks, (_, y) = STACK, (12, 32, 80), fluorescence((12, 32, 160), STACK)
    y = y.astype(np.float32)
    tiled, whole = (lq.deconvolve(each, psf, method) for each in (da.from_array(y, chunks), y))
    assert tiled.npartitions > 1
    assert rms(tiled.compute(scheduler="synchronous"), whole) < 0.1 * rms(y, whole)


@pytest.mark.parametrize("sky", [200, 0])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_field_of_only_faint_stars_keeps_its_flux(seed, sky):
    flux = 5 * np.sqrt(209) / SEEING.max()
    _, y, places = star_field(np.full((14, 14), flux), seed=seed)
    result = lq.deconvolve(y - 200 + sky, SEEING, "counts") - sky
    apertures = ndimage.convolve(result, 1.0 * (np.hypot(*np.ogrid[-6:7, -6:7]) <= 6))
    assert apertures[tuple(places)].mean() == pytest.approx(flux, rel=0.1)


def test_counts_keeps_the_mean_under_a_very_high_noise_level():
    y = fluorescence((96, 96), LENS)[1]
    assert lq.deconvolve(y, LENS, "counts", noise=1e4).mean() == pytest.approx(y.mean(), rel=0.2)


def test_counts_improves_a_dim_signal_of_plateaus():
    psf = gaussian_psf((19,), (2.5,))
    truth, y = fluorescence((1500,), psf, 40, "cells")
    assert gain(lq.deconvolve(y.clip(0), psf, "counts"), y.clip(0), truth) > 0


def test_counts_does_not_smooth_clean_shapes_under_a_mild_blur():
    psf = random_psf((5, 3, 3), 32)
    psf[tuple(n // 2 for n in psf.shape)] += 0.2
    sharp = scene((12, 18, 20), 132)
    sharp = ndimage.gaussian_filter(np.maximum(sharp - np.quantile(sharp, 0.8), 0), 0.7)
    truth, y = observe(sharp, psf / psf.sum(), 0.001)
    assert gain(lq.deconvolve(y, psf, "counts"), y, truth) > 0
