"""PSFs measured from fields that are drawn from a formula, star by star."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from lqdeconv import psf

REAL = Path(__file__).parents[3] / "shared" / "data" / "real"


def star(shape, centre, fwhm):
    """A Moffat profile of height 1."""
    axes = zip(
        np.indices(shape, sparse=True), centre, np.broadcast_to(fwhm, len(shape)), strict=True
    )
    return (1 + 1.04 * sum(((at - middle) / width) ** 2 for at, middle, width in axes)) ** -3.0


def sky(rng, count=25, fwhm=3.0, shape=(160, 160), heights=None):
    heights = 10 ** rng.uniform(2.3, 4, count) if heights is None else heights
    return sum(height * star(shape, rng.uniform(0, shape), fwhm) for height in heights)


def exposed(light, rng):
    return rng.poisson(light + 100) + rng.normal(0, 3, light.shape)


def error(taps, fwhm=3.0):
    """The share of the light that is in the wrong place."""
    taps = np.pad(taps, 12)
    expected = star(taps.shape, np.array(taps.shape) // 2, fwhm)
    return np.abs(taps - expected / expected.sum()).sum() / 2


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("fwhm", [2.2, 3, (3, 5), 8])
def test_it_finds_the_profile_of_the_stars(rng, fwhm):
    taps = psf.from_points(exposed(sky(rng, 12, fwhm), rng))
    assert error(taps, fwhm) < 0.03
    assert taps.min() >= 0
    assert taps.sum() == pytest.approx(1)
    assert all(side % 2 for side in taps.shape)


def test_a_crowded_field(rng):
    heights = (30 * rng.random(400) ** -1.6).clip(max=5e4)
    assert error(psf.from_points(exposed(sky(rng, heights=heights), rng))) < 0.04


@pytest.mark.parametrize("flat_fielded", [False, True])
def test_saturated_stars_are_left_out(rng, flat_fielded):
    image = exposed(sky(rng, heights=np.geomspace(500, 2e5, 25)), rng).clip(max=4000)
    image *= rng.normal(1, 0.01 * flat_fielded, image.shape)
    assert error(psf.from_points(image)) < 0.04


def test_hot_pixels_and_cosmic_rays_are_left_out(rng):
    image = exposed(sky(rng, 8), rng)
    image[tuple(rng.integers(0, 160, (2, 200)))] += 10 ** rng.uniform(2, 4.7, 200)
    for y, x in rng.integers(0, 155, (20, 2)):
        image[y, x : x + 3] += 2e4
        image[x : x + 2, y : y + 2] += 2e3
    assert error(psf.from_points(image)) < 0.03


def test_galaxies_and_a_sloping_sky_are_left_out(rng):
    light = sky(rng, 10, shape=(220, 220)) + 2 * np.arange(220)
    for _ in range(20):
        light += 5000 * star(light.shape, rng.uniform(0, 220, 2), rng.uniform(4, 9, 2))
    assert error(psf.from_points(exposed(light, rng))) < 0.04


def test_nan_and_masked_pixels_are_ignored(rng):
    image = exposed(sky(rng), rng)
    bad = rng.random(image.shape) < 0.02
    bad[:, :30] = True
    taps = psf.from_points(np.where(bad, np.nan, image))
    assert error(taps) < 0.03
    assert_allclose(psf.from_points(np.ma.array(np.where(bad, 1e9, image), mask=bad)), taps)


def test_units_offset_and_colour_do_not_matter(rng):
    image = exposed(sky(rng), rng)
    taps = psf.from_points(image, 21)
    assert_allclose(psf.from_points(1e-20 * (image - 5000), 21), taps, atol=1e-4)
    assert_allclose(psf.from_points(np.dstack([image] * 3), 21), taps, atol=1e-4)


@pytest.mark.parametrize("centre", [(20, 20), (20.5, 19.5), (14.3, 22.8)])
def test_one_star_without_noise(centre):
    assert error(psf.from_points(star((41, 41), centre, 3))) < 0.01


@pytest.mark.parametrize("sigma", [1, 1.5, 2.5])
def test_a_bright_flank_is_not_taken_for_hot_pixels(rng, sigma):
    light = ndimage.gaussian_filter(np.pad([[1e7]], 30), sigma)
    taps = psf.from_points(exposed(light, rng), 21)
    assert_allclose(taps, light[20:41, 20:41] / 1e7, atol=0.01 * taps.max())


def test_a_lopsided_psf_is_not_turned(rng):
    light = sky(rng, 8)
    taps = psf.from_points(exposed(light + 0.3 * np.roll(light, 2, axis=1), rng), 15)
    assert taps[7, 10] > 1.3 * taps[7, 4]


def test_one_bead_off_centre_on_an_offset(rng):
    fwhm = (5, 2.5, 2.5)
    taps = psf.from_points(exposed(8000 * star((31, 48, 48), (12.4, 30.7, 17.2), fwhm), rng))
    assert error(taps, fwhm) < 0.07
    assert_allclose(ndimage.center_of_mass(taps), np.array(taps.shape) // 2, atol=0.15)


def test_widefield_beads_keep_their_cone(rng):
    true = psf.widefield(1.2, 0.52, (0.25, 0.1, 0.1), index=1.33, shape=(25, 161, 161))
    light = true[:, 56:136, 50:160] + true[:, 24:104, 0:110]
    taps = psf.from_points(exposed(light * 2e4 / light.max(), rng), (13, 31, 31))
    expected = true[6:19, 65:96, 65:96]
    assert np.abs(taps - expected / expected.sum()).sum() / 2 < 0.06


@pytest.mark.parametrize("size", [1, 8, (5, 9), 201])
def test_size_is_the_shape(rng, size):
    taps = psf.from_points(exposed(900 * star((50, 50), (20.2, 31), 3), rng), size)
    assert taps.shape == tuple(np.broadcast_to(size, 2))
    assert taps[tuple(side // 2 for side in taps.shape)] == taps.max()


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: np.zeros((40, 40)),
        lambda rng: rng.normal(size=(200, 200)),
        lambda rng: rng.poisson(0.05, (20, 60, 60)),
        lambda rng: ndimage.gaussian_filter(rng.normal(size=(200, 200)), 2),
        lambda rng: rng.normal(size=(99, 99)) + 500 * (rng.random((99, 99)) < 0.005),
        lambda rng: rng.random((8, 8)).repeat(12, 0).repeat(12, 1),
        lambda rng: exposed(sky(rng, heights=[1e5] * 6), rng).clip(max=4000),
    ],
    ids=["blank", "noise", "photons", "clouds", "hot pixels", "patches", "saturated"],
)
def test_without_points_it_says_so(rng, make):
    with pytest.raises(ValueError, match="found no isolated, unsaturated stars or beads"):
        psf.from_points(make(rng))


@pytest.mark.parametrize(
    ("image", "size", "cause"),
    [
        (np.ones(50), None, "a frame or a stack"),
        (np.ones((2, 50)), None, "at least 5"),
        (np.full((9, 9), np.nan), None, "no usable pixel"),
        (np.ones((9, 9)), 0, "size must"),
        (np.ones((9, 9)), (3, 3, 3), "size has 3 entries"),
        (np.ones((9, 9, 9)), 4000, "at most"),
    ],
)
def test_bad_arguments_are_named(image, size, cause):
    with pytest.raises(ValueError, match=cause):
        psf.from_points(image, size)


@pytest.mark.skipif(not REAL.exists(), reason="the real frames are not here")
def test_the_stars_in_front_of_a_real_galaxy():
    taps = psf.from_points(pytest.importorskip("astropy.io.fits").getdata(REAL / "M51.fits"))
    assert 0.8 < taps.max() / psf.moffat(2.5).max() < 1.25
