"""The optical PSFs, against closed forms and against a pupil propagated by FFT."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, signal, special

from lqdeconv import psf

WATER = {"na": 1.2, "wavelength": 0.52, "index": 1.33}


def airy(radius, na, wavelength):
    v = np.maximum(2 * np.pi * na / wavelength * radius, 1e-9)
    return (2 * special.j1(v) / v) ** 2


def radii(shape, pixel, samples=1):
    y, x = (
        (np.arange(n * samples) - (n * samples - 1) / 2) * side / samples
        for n, side in zip(shape, pixel, strict=True)
    )
    return np.hypot(y[:, None], x)


def peaked(values):
    return values / values.max()


def propagated(na, wavelength, pixel, foci, index, sample_index=1.0, depth=0.0, side=384):
    """Point samples of the intensity, from a pupil on a square grid."""
    rays = wavelength * np.hypot(*np.meshgrid(*[np.fft.fftfreq(side, pixel)] * 2))
    pupil = np.clip((na - rays) * side * pixel / wavelength + 0.5, 0, 1)
    path = depth * np.emath.sqrt(sample_index**2 - rays**2)
    path = path - np.multiply.outer(foci, np.sqrt((index**2 - rays**2).clip(0)))
    field = np.fft.ifft2(pupil * np.exp(2j * np.pi * path / wavelength))
    return np.fft.fftshift(np.abs(field) ** 2, (1, 2))


@pytest.mark.parametrize(
    ("na", "pixel"),
    [(1.4, (0.02, 0.02)), (1.4, (0.13, 0.13)), (0.3, (0.3, 0.5)), (0.8, (0.9, 0.9))],
)
def test_in_focus_it_is_the_airy_pattern_averaged_over_each_pixel(na, pixel):
    taps = psf.widefield(na, 0.5, pixel, shape=(21, 25))
    fine = airy(radii((21, 25), pixel, 25), na, 0.5)
    expected = fine.reshape(21, 25, 25, 25).mean(axis=(1, 3))
    assert_allclose(peaked(taps), peaked(expected), atol=1.5e-3)


def test_the_axial_profile_at_low_aperture_is_a_squared_sinc():
    taps = psf.widefield(0.1, 0.5, (5, 0.05, 0.05), index=1.33, shape=(121, 1, 1))
    z = 5 * np.arange(-60, 61)
    assert_allclose(peaked(taps.ravel()), np.sinc(z * 0.1**2 / (2 * 1.33 * 0.5)) ** 2, atol=3e-3)


@pytest.mark.parametrize("step", [0.02, 0.7])
def test_the_axial_profile_at_high_aperture_is_averaged_over_each_step(step):
    taps = psf.widefield(1.4, 0.5, (step, 0.002, 0.002), shape=(41, 1, 1))
    # The integral of u exp(iku) between the marginal ray's u = n cos(angle) and the axial one's.
    k = 2 * np.pi / 0.5 * step * (np.arange(41 * 50) - (41 * 50 - 1) / 2) / 50
    ends = [np.exp(1j * k * u) * (1 - 1j * k * u) / k**2 for u in (1.518, (1.518**2 - 1.96) ** 0.5)]
    expected = (np.abs(ends[0] - ends[1]) ** 2).reshape(41, 50).mean(axis=1)
    assert_allclose(peaked(taps.ravel()), peaked(expected), atol=1e-3)


@pytest.mark.parametrize(
    ("na", "index", "sample_index", "depth"),
    [(1.2, 1.518, 1.33, 8), (1.45, 1.518, 1.33, 0.5), (0.9, 1.0, 1.45, 5)],
)
def test_an_index_mismatch_agrees_with_a_propagated_pupil(na, index, sample_index, depth):
    def on_axis(focus):
        def wave(s):
            path = depth * np.emath.sqrt(sample_index**2 - s**2) - focus * np.sqrt(index**2 - s**2)
            return s * np.exp(2j * np.pi * path / 0.5)

        s = np.linspace(0, na, 2001)
        return abs(integrate.simpson(wave(s), x=s))

    best = max(depth * index / sample_index + np.arange(-2, 2, 0.01), key=on_axis)
    optics = {"index": index, "sample_index": sample_index, "depth": depth}
    taps = psf.widefield(na, 0.5, (0.02, 0.04, 0.04), shape=(121, 31, 31), **optics)[::20]
    expected = propagated(na, 0.5, 0.04, best + 0.4 * np.arange(-3, 4), side=512, **optics)
    assert_allclose(peaked(taps), peaked(expected[:, 241:272, 241:272]), atol=0.04)
    assert np.abs(taps - taps[::-1]).max() > 0.05 * taps.max()


@pytest.mark.parametrize("make", [psf.widefield, psf.confocal])
def test_an_aberrated_psf_is_centred_on_its_peak(make):
    taps = make(1.4, 0.52, (0.2, 0.1, 0.1), sample_index=1.33, depth=15, shape=(31, 9, 9))
    assert taps[15, 4, 4] == taps.max()


@pytest.mark.parametrize("optics", [{"depth": 30}, {"sample_index": 1.45}])
def test_aberration_needs_both_depth_and_a_mismatch(optics):
    grid = {"spacing": (0.25, 0.1, 0.1), "shape": (9, 15, 15)}
    assert_allclose(psf.widefield(**WATER, **grid, **optics), psf.widefield(**WATER, **grid))


@pytest.mark.parametrize(
    ("na", "index", "spacing"), [(1.45, 1.512, (0.3, 0.13, 0.13)), (0.3, 1, (5, 0.6, 0.6))]
)
def test_the_default_shape_just_holds_the_cone_of_light(na, index, spacing):
    taps = psf.widefield(na, 0.46, spacing, index=index)
    planes = taps.sum(axis=(1, 2))
    assert planes.min() > 0.95 * planes.max()
    cone = len(taps) // 2 * spacing[0] * np.tan(np.arcsin(na / index))
    assert taps.shape[1] // 2 * spacing[1] < 1.25 * cone


@pytest.mark.parametrize("pinhole", [0.5, 2])
def test_confocal_is_the_exciting_focus_times_what_passes_the_pinhole(pinhole):
    taps = psf.confocal(
        **WATER, spacing=(0.02, 0.02, 0.02), excitation=0.45, pinhole=pinhole, shape=(81, 41, 41)
    )[40::20]
    foci, near = np.array([0, 0.4, 0.8]), np.s_[:, 236:277, 236:277]
    hole = np.clip((pinhole * 0.61 * 0.52 / 1.2 - radii((61, 61), (0.02, 0.02))) / 0.02 + 0.5, 0, 1)
    exciting, emitted = (propagated(1.2, w, 0.02, foci, 1.33, side=512) for w in (0.45, 0.52))
    expected = exciting * signal.fftconvolve(emitted, hole[None], "same")
    assert_allclose(peaked(taps), peaked(expected[near]), atol=0.01)


def test_a_closed_pinhole_multiplies_two_airy_patterns():
    taps = psf.confocal(1.4, 500, (10, 10), pinhole=0.01, shape=(41, 41))
    r = radii((41, 41), (10, 10))
    assert_allclose(peaked(taps), airy(r, 1.4, 500) * airy(r, 1.4, 0.94 * 500), atol=3e-3)


@pytest.mark.parametrize("make", [psf.widefield, psf.confocal])
def test_units_do_not_matter_and_an_even_shape_keeps_the_centre(make):
    taps = make(1.2, 520e-9, (250e-9, 1e-7, 1e-7), shape=(8, 10, 11))
    odd = make(1.2, 520, (250, 100, 100), shape=(9, 11, 11))[:-1, :-1]
    assert_allclose(taps, odd / odd.sum(), rtol=1e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"na": 1.4}, "below the immersion's index"),
        ({"na": float("nan")}, "na must"),
        ({"wavelength": 520}, "one unit"),
        ({"spacing": (250, 100, 100)}, "one unit"),
        ({"spacing": (1e-300, 0.1, 0.1)}, "one unit"),
        ({"spacing": 0.1}, r"expected \(z, y, x\)"),
        ({"spacing": (0.1, 0)}, "spacing must"),
        ({"depth": -1}, "depth must"),
        ({"depth": 2e4, "sample_index": 1.0}, "one unit"),
        ({"shape": (5, 5)}, "shape has 2 entries"),
        ({"shape": (999, 999, 999)}, "at most"),
        ({"shape": (3, 2001, 2001), "spacing": (5, 5, 5)}, "smaller shape"),
        ({"excitation": 488}, "one unit"),
        ({"pinhole": 0}, "Airy units"),
    ],
)
def test_bad_optics_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        psf.confocal(**WATER | {"spacing": (0.25, 0.1, 0.1)} | changes)
