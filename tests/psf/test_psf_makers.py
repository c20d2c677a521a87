"""The PSF makers against SciPy, geometry and optics."""

import numpy as np
import pytest
from scipy import ndimage, special

from lqdeconv import psf


def offsets(taps):
    return np.indices(taps.shape) - np.reshape(taps.shape, (-1, 1, 1)) // 2


@pytest.mark.parametrize("size", [1e-300, 0.2, 0.5, 1, 2.5, 4, 7.3, 40])
@pytest.mark.parametrize(
    "make", [psf.gaussian, psf.disk, psf.airy, psf.motion, lambda size: psf.motion(size, 30)]
)
def test_every_psf_is_odd_centred_and_sums_to_one(make, size):
    taps = make(size)
    assert taps.dtype == np.float64
    assert [side % 2 for side in taps.shape] == [1, 1]
    assert taps.min() >= 0
    assert taps.sum() == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(taps, taps[::-1, ::-1], atol=1e-14)


@pytest.mark.parametrize("sigma", [1.6, [2.0], (0.7, 3), np.array([2, 1, 0.5])])
def test_gaussian_is_scipys_gaussian_filter(sigma):
    taps = psf.gaussian(sigma)
    image = np.random.default_rng(0).random((30,) * taps.ndim)
    expected = ndimage.gaussian_filter(image, sigma, mode="constant")
    np.testing.assert_allclose(ndimage.convolve(image, taps, mode="constant"), expected)


@pytest.mark.parametrize("radius", [0.6, 2, 3.5, 4.3])
def test_disk_is_the_covered_area_of_each_pixel(radius):
    taps = psf.disk(radius)
    side, fine = len(taps), 100
    positions = (np.arange(side * fine) + 0.5) / fine - side / 2
    inside = np.hypot(positions[:, None], positions) < radius
    covered = inside.reshape(side, fine, side, fine).mean(axis=(1, 3))
    np.testing.assert_allclose(taps * np.pi * radius**2, covered, atol=3e-3)


def test_motion_along_an_axis_is_a_box():
    np.testing.assert_allclose(psf.motion(9, 180), np.full((1, 9), 1 / 9))
    np.testing.assert_allclose(psf.motion(4, 90), np.array([[1], [2], [2], [2], [1]]) / 8)


@pytest.mark.parametrize("angle", [10, 45, 77, 120, -30, 390])
def test_motion_has_the_direction_and_spread_of_its_streak(angle):
    taps = psf.motion(25, angle)
    down, right = offsets(taps)
    spreads, axes = np.linalg.eigh(
        np.cov([right.ravel(), -down.ravel()], aweights=taps.ravel(), ddof=0)
    )
    assert np.degrees(np.arctan2(axes[1, 1], axes[0, 1])) % 180 == pytest.approx(
        angle % 180, abs=0.1
    )
    assert spreads[1] == pytest.approx(25**2 / 12, rel=0.01)
    assert spreads[0] < 0.2


def test_airy_has_its_first_dark_ring_at_the_radius():
    taps = psf.airy(10)
    centre = len(taps) // 2
    assert np.argmin(taps[centre, centre : centre + 15]) == 10
    # Rayleigh: the light inside a dark ring is 1 - J0^2 there.
    encircled = 1 - special.j0(special.jn_zeros(1, 4)) ** 2
    inside = taps[np.hypot(*offsets(taps)) < 10].sum()
    assert inside == pytest.approx(encircled[0] / encircled[3], abs=1e-3)


@pytest.mark.parametrize(
    ("make", "name"),
    [(psf.gaussian, "sigma"), (psf.disk, "radius"), (psf.airy, "radius"), (psf.motion, "length")],
)
def test_bad_sizes_are_refused_by_name(make, name):
    for value in (0, -1, np.nan, np.inf, 1e5, 1e308):
        with pytest.raises(ValueError, match=name):
            make(value)
    for value in ("3", None, True, 2j):
        with pytest.raises(TypeError, match=name):
            make(value)


def test_bad_axes_and_angles_are_refused():
    for sigma in ([], [1, 1, 1, 1], [1, -1], [100, 100, 100]):
        with pytest.raises(ValueError, match="sigma"):
            psf.gaussian(sigma)
    with pytest.raises(ValueError, match="angle"):
        psf.motion(5, np.nan)
