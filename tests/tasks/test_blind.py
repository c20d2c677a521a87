"""estimate_psf, against blurs that SciPy applied."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal

import lqdeconv as lq
from lqdeconv._fourier import Fourier
from lqdeconv._fourier.correlation import Correlator
from lqdeconv._tasks.blind.constants import Constants
from lqdeconv._tasks.blind.edges import EdgeStep
from lqdeconv._tasks.blind.windows import choose_windows


def discs(shape, seed=0):
    """Overlapping discs of many sizes: sharp edges in every direction."""
    rng = np.random.default_rng(seed)
    scene, (rows, columns) = np.full(shape, 0.5), np.ogrid[: shape[0], : shape[1]]
    for _ in range(scene.size // 150):
        row, column, radius = *rng.uniform(0, shape), rng.uniform(3, 14)
        inside = np.clip(radius - np.hypot(rows - row, columns - column), 0, 1)
        scene += inside * (rng.uniform(0.1, 0.9) - scene)
    return scene


def likeness(estimate, truth):
    """The normalised correlation at the best whole shift, forgiving the half pixel left over."""
    first, second = (ndimage.gaussian_filter(np.pad(k, 3), 0.6) for k in (estimate, truth))
    return signal.correlate(first, second).max() / np.linalg.norm(first) / np.linalg.norm(second)


def shaken(scene, psf, noise=0.004):
    return np.random.default_rng(1).normal(signal.convolve(scene, psf, "valid"), noise)


# A hook, so that any flip or turn shows.
HOOK = np.zeros((9, 9))
HOOK[[0, 1, 2, 3, 4, 5, 6, 6, 6, 6, 6, 5], [2, 2, 2, 2, 2, 2, 3, 4, 5, 6, 7, 8]] = 1 / 12
SCENE = discs((136, 152))
PHOTO = shaken(SCENE, HOOK)


@pytest.fixture(scope="module")
def estimate():
    return lq.estimate_psf(PHOTO, 15)


def test_it_finds_the_path_as_a_convolution_kernel(estimate):
    assert likeness(estimate, HOOK) > 0.93
    assert likeness(estimate, HOOK[::-1, ::-1]) < 0.7


def test_the_estimate_restores_the_picture(estimate):
    def error(image):
        shifts = [(down, right) for down in range(-2, 3) for right in range(-2, 3)]
        misses = (np.roll(image, shift, (0, 1)) - SCENE[4:-4, 4:-4] for shift in shifts)
        return min(np.mean(miss[8:-8, 8:-8] ** 2) for miss in misses)

    assert error(lq.deconvolve(PHOTO, estimate, noise=0.01)) < error(PHOTO) / 3


@pytest.mark.filterwarnings("ignore:no blur of up to [34] ")
@pytest.mark.parametrize("size", [3, 4, 14, 301])
def test_the_result_is_a_centred_psf_of_the_size_asked_for(size):
    psf = lq.estimate_psf(PHOTO, size)
    assert (psf.shape, psf.dtype) == ((size, size), np.float64)
    assert psf.min() >= 0
    assert psf.sum() == pytest.approx(1, abs=1e-12)
    assert_allclose(ndimage.center_of_mass(psf), size // 2, atol=0.501)
    if size > len(HOOK):
        assert likeness(psf, HOOK) > 0.93


def test_the_objective_prefers_the_true_path_to_a_ghosted_one():
    true = np.pad(HOOK, 6).astype(np.float32)
    ghosted = (np.roll(true, 5, 1) + np.roll(true, -5, 0)) / 2
    step = EdgeStep(PHOTO.astype(np.float32), true, Constants(), 1)
    assert step.objective(true, 0.003) < 0.8 * step.objective(ghosted, 0.003)


def test_with_no_size_the_result_just_holds_the_path():
    psf = lq.estimate_psf(PHOTO)
    assert likeness(psf, HOOK) > 0.93
    assert len(HOOK) <= len(psf) <= 2 * len(HOOK)


@pytest.mark.parametrize(
    "convert",
    [
        lambda photo: photo * 1e300,
        lambda photo: (photo + 1e7) * 1e-300,
        lambda photo: np.asfortranarray(photo).astype(">f4"),
    ],
)
def test_units_do_not_matter(estimate, convert):
    assert np.abs(lq.estimate_psf(convert(PHOTO), 15) - estimate).sum() < 0.05


@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.int16, -4095), (np.float16, 1)])
def test_coarse_types(dtype, white):
    assert likeness(lq.estimate_psf((PHOTO * white).astype(dtype), 15), HOOK) > 0.93


def test_colour_with_alpha_and_on_any_axis():
    colour = np.dstack([0 * PHOTO, PHOTO, shaken(SCENE**2, HOOK), np.ones_like(PHOTO)])
    psf = lq.estimate_psf(colour, 15)
    assert likeness(psf, HOOK) > 0.93
    assert_array_equal(lq.estimate_psf(np.moveaxis(colour, 2, 0), 15, channel_axis=0), psf)


def test_missing_pixels_are_left_out():
    missing = np.random.default_rng(2).random(PHOTO.shape) < 0.03
    missing[30:60, 40:90] = True
    psf = lq.estimate_psf(np.where(missing, np.nan, PHOTO), 15)
    assert likeness(psf, HOOK) > 0.9
    assert_array_equal(lq.estimate_psf(np.ma.array(PHOTO + 50 * missing, mask=missing), 15), psf)


def test_clipped_lamps_do_not_pass_for_sharp_edges():
    night = 0.4 * SCENE
    night[30:36, 30:36] = night[90:96, 110:116] = night[100:106, 40:46] = 40
    assert likeness(lq.estimate_psf(shaken(night, HOOK).clip(0, 1), 15), HOOK) > 0.9


def test_a_white_page_is_not_taken_for_a_clipped_one():
    page = np.where(SCENE > 0.35, 1.0, 0.1)
    assert likeness(lq.estimate_psf(shaken(page, HOOK).clip(0, 1), 15), HOOK) > 0.9


def test_a_large_photograph_is_judged_where_it_has_edges(monkeypatch):
    monkeypatch.setattr("lqdeconv._tasks.blind.windows.WHOLE_AREA", 200_000)
    monkeypatch.setattr("lqdeconv._tasks.blind.windows._AREA", 200_000)
    large = np.random.default_rng(3).normal(0.5, 0.004, (200, 2000)).astype(np.float32)
    scene = np.pad(SCENE, 20, constant_values=0.5)
    part = shaken(scene, HOOK)
    large[-part.shape[0] :, -part.shape[1] :] = large[: part.shape[0], : part.shape[1]] = part
    one, two = (lq.estimate_psf(large, 13, threads=threads) for threads in (1, 2))
    assert likeness(one, HOOK) > 0.93
    assert_array_equal(one, two)


def test_windows_pass_over_stripes_and_clipped_areas():
    image = np.full((500, 2500), 0.5)
    image[:, :500] = np.arange(500) // 20 % 2 * 0.9  # strong, but all one way
    image[:, 1000:1500] = np.tile(4 * SCENE - 1.5, (4, 4))[:500, :500].clip(0, 1)
    image[:, 2000:] = np.tile(SCENE, (4, 4))[:500, :500]
    windows = choose_windows(image[None], None, 1, 21)
    assert windows[0][1].start >= 1950
    assert sum(image[window].size for window in windows) < image.size / 2


RAMP = np.add.outer(np.linspace(0, 9, 90), np.linspace(0, 5, 120))
NOISE = np.random.default_rng(4).normal(size=RAMP.shape)
BARS = NOISE + np.arange(120) // 17 % 2 * 100


@pytest.mark.parametrize(
    "image",
    [
        0 * RAMP,
        0 * RAMP + 0.1,
        RAMP,
        RAMP.astype(np.uint8),
        NOISE,
        RAMP + NOISE,
        RAMP * np.nan,
        BARS,
    ],
    ids=["black", "flat", "ramp", "banded ramp", "noise", "noisy ramp", "missing", "bars"],
)
def test_an_image_without_edges_is_refused(image):
    for size in (15, None):
        with pytest.raises(ValueError, match="no usable edges"):
            lq.estimate_psf(image, size)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"size": 2}, ValueError, "size must be in 3"),
        ({"size": 10**6}, ValueError, "size must be in 3"),
        ({"size": 15.0}, TypeError, "size must be an integer"),
        ({"image": PHOTO[0]}, ValueError, "must be one picture"),
        ({"image": np.stack([PHOTO] * 2)}, ValueError, "must be one picture"),
        ({"image": PHOTO[:9]}, ValueError, "at least 16 pixels"),
        ({"image": PHOTO + 0j}, TypeError, "real numbers"),
        ({"channel_axis": 0}, ValueError, "must be one picture"),
        ({"image": PHOTO[None], "channel_axis": 3}, ValueError, "channel_axis must be in"),
        ({"threads": 0}, ValueError, "threads must be in"),
        ({"callback": 1}, TypeError, "callback must be callable"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        lq.estimate_psf(**{"image": PHOTO, "size": 15, **arguments})


@pytest.mark.filterwarnings("ignore:no blur")
def test_progress_rises_to_its_total_and_the_image_is_only_read():
    seen, image = [], PHOTO[:16, :40].copy()
    image.flags.writeable = False
    lq.estimate_psf(image, 5, callback=seen.append)
    done = [progress.done for progress in seen]
    assert done == sorted(done)
    assert done[0] < done[-1] == seen[-1].total


def test_the_correlator_agrees_with_direct_sums():
    rng = np.random.default_rng(5)
    inputs, targets = rng.normal(size=(2, 2, 1, 24, 36)).astype(np.float32)
    fourier = Fourier((1, 24, 36), 1, np.dtype(np.float32), 1)
    auto, cross = Correlator(fourier, list(targets))(list(inputs), 2, 0)
    for found, other, reach in ((auto, inputs, 4), (cross, targets, 2)):
        lags = range(-reach, reach + 1)
        sums = [[np.sum(np.roll(inputs, (y, x), (2, 3)) * other) for x in lags] for y in lags]
        assert_allclose(found, sums, atol=2e-3)
