"""Which kind of blur is found, and how large, against blurs that are drawn here."""

import numpy as np
import pytest
from scipy import ndimage, signal

import lqdeconv as lq
from lqdeconv._tasks.blind import blur as blurs
from lqdeconv._tasks.blind import find_blur, search, windows
from lqdeconv._tasks.blind.grid import Grid
from lqdeconv._tasks.blind.kernel import without_echoes
from lqdeconv._tasks.blind.regions import Region
from lqdeconv._tasks.blind.ringing import overshoot

pytestmark = pytest.mark.filterwarnings("error")


def leaves(side, seed=0):
    """Overlapping discs, the small ones commoner, as in a photograph."""
    rng = np.random.default_rng(seed)
    scene, (rows, columns) = np.full((side, side), 0.5), np.ogrid[:side, :side]
    for _ in range(side**2 // 120):
        row, column, radius = *rng.uniform(0, side, 2), 3 / rng.uniform(0.12, 1)
        near = np.s_[max(int(row - radius), 0) : int(row + radius) + 2]
        inside = np.clip(radius - np.hypot(rows[near] - row, columns - column), 0, 1)
        scene[near] += inside * (rng.uniform(0.1, 0.9) - scene[near])
    return scene


def disk(radius):
    reach = int(radius) + 1
    taps = (radius + 0.5 - np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1])).clip(0, 1)
    return taps / taps.sum()


def trail(places):
    """Of complex places, whose imaginary part points up."""
    reach = int(np.abs(places).max()) + 1
    steps = np.arange(-reach, reach + 1)
    rows, columns = ((1 - np.abs(p[:, None] - steps)).clip(0) for p in (-places.imag, places.real))
    return rows.T @ columns / len(places)


def taken(scene, psf):
    return np.random.default_rng(1).normal(signal.fftconvolve(scene, psf, "valid"), 0.003)


def found(image, size=None):
    return find_blur(image, size, None, 1, None)


SCENE = leaves(200)
TIMES = np.linspace(-0.5, 0.5, 400)
# Fine marks with no broad edges, as on a page.
PRINT = 0.8 - 0.6 * ndimage.binary_dilation(np.random.default_rng(2).random((200, 200)) < 0.04)


@pytest.mark.parametrize(("scene", "radius"), [(SCENE, 3.5), (PRINT, 7)], ids=["photo", "print"])
def test_defocus(scene, radius):
    blur = found(taken(scene, disk(radius)))
    assert blur.kind == "disk"
    assert blur.extent == pytest.approx(2 * radius, rel=0.04)


@pytest.mark.parametrize("degrees", [30, 100])
def test_a_smear_on_print(degrees):
    blur = found(taken(PRINT, trail(17 * TIMES * np.exp(1j * np.radians(degrees)))))
    assert blur.extent == pytest.approx(17, rel=0.08)
    down, across = blur.axis
    assert np.degrees(np.arctan2(-down, across)) % 180 == pytest.approx(degrees, abs=2)


def test_softness_is_not_overstated():
    blur = found(np.random.default_rng(1).normal(ndimage.gaussian_filter(SCENE, 1.6), 0.003))
    assert 1.2 < blur.spread < 1.7


def test_a_shake_that_is_a_quarter_of_the_picture_needs_no_size():
    path = trail(60 * TIMES + 50j * (TIMES**2 - 1 / 12))
    blur = found(taken(leaves(300), path))
    assert blur.kind == "shake"
    assert blur.extent == pytest.approx(60, rel=0.1)


@pytest.mark.parametrize(
    ("place", "height", "stays"),
    [(50, 0.2, False), (50, 0.8, True), (33, 0.2, True)],
    ids=["an echo", "a second dwelling place", "a break in the path"],
)
def test_only_faint_and_distant_pieces_leave_a_path(place, height, stays):
    path = np.zeros((61, 61))
    path[30, 20:30], path[30, place : place + 3] = 1, height
    assert np.count_nonzero(without_echoes(path)) == 10 + 3 * stays


def test_a_repeat_in_the_scene_is_not_taken_for_part_of_the_shake():
    twice = 0.75 * SCENE + 0.25 * np.roll(SCENE, 36, axis=1)
    blur = found(taken(twice, trail(10 * TIMES + 16j * (TIMES**2 - 1 / 12))))
    assert blur.extent == pytest.approx(10, abs=3)


def test_size_bounds_every_kind():
    image = taken(SCENE, disk(7))
    assert found(image, 17).extent == pytest.approx(14, rel=0.04)
    bounded = found(image, 9)
    assert bounded.taps.shape == (9, 9)
    assert bounded.extent < 12


@pytest.mark.parametrize("kind", ["shake", "disk"])
def test_a_large_picture_is_judged_small_and_answered_at_full_size(kind, monkeypatch):
    for module in (search, windows):
        monkeypatch.setattr(module, "WHOLE_AREA", 200**2)
    psf = disk(10) if kind == "disk" else trail(30 * TIMES + 30j * (TIMES**2 - 1 / 12))
    blur = found(taken(ndimage.zoom(SCENE, 1.6, order=1), psf))
    assert blur.kind == kind
    assert blur.extent == pytest.approx(20 if kind == "disk" else 30, rel=0.1)


def with_subject(share):
    """The middle of the frame is sharp, and the rest out of focus."""
    near = np.hypot(*np.indices(SCENE.shape) - 100) < 200 * np.sqrt(share / np.pi)
    return np.where(near, SCENE, ndimage.convolve(SCENE, disk(5)))


@pytest.mark.parametrize("share", [2, 0.5, 0.15], ids=["sharp", "half", "a small subject"])
def test_a_picture_that_is_sharp_anywhere_gives_a_point_and_a_warning(share):
    with pytest.warns(UserWarning, match="no blur explains") as seen:
        psf = lq.estimate_psf(taken(with_subject(share), np.ones((1, 1))))
    assert psf.tolist() == [[0, 0, 0], [0, 1, 0], [0, 0, 0]]
    assert seen[0].filename == __file__


def test_only_an_impossible_restoration_counts_as_overshoot():
    def measured(image):
        region = Region(image.astype(np.float32), 0.003, image.min())
        return overshoot([region], Grid(image.shape, 15), smear)

    smear, lights, rails = np.full((1, 15), 1 / 15), 0.2 * SCENE, ndimage.gaussian_filter(SCENE, 4)
    lights[20::6, 100] = 3  # restored, they pass the top of the range by far
    rails[:, np.arange(200) % 60 < 15] = 0.05  # as a smear, these would be blacker than black
    assert measured(taken(SCENE, smear)) < 0.2
    assert measured(taken(lights, smear)) < 0.2
    assert measured(SCENE) > 0.8
    assert measured(rails) > 0.8


@pytest.mark.parametrize(
    ("blur", "words"),
    [
        (blurs.NO_BLUR, "no blur"),
        (blurs.soft(1.26), "a soft blur of sigma 1.3"),
        (blurs.disk(55.7), "a disk of radius 28"),
        (blurs.disk(9), "a disk of radius 4.5"),
        (blurs.smear(21.6, -45), "a smear of 22 pixels at 135 degrees"),
        (blurs.shake(np.pad(np.ones((1, 21)), ((10, 10), (0, 0)))), "a shake of 21 pixels"),
        (blurs.shake(disk(2)), "an uneven blur of 5 pixels"),
    ],
)
def test_words(blur, words):
    assert str(blur) == words
