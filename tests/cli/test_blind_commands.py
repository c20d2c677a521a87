"""estimate-psf and --psf auto, with the real estimator."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage

import lqdeconv as lq


@pytest.fixture
def scene():
    """Colour patches with winding borders, larger than the blur."""
    fields = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(80, 96, 3)), (4, 4, 0))
    return np.where(fields > 0, 190.0, 60.0)


@pytest.fixture
def miss(scene, rms):
    """A file's distance from the scene at the best shift, which a blind PSF leaves open."""

    def distance(name, part=np.s_[6:-6, 6:-6]):
        pixels, steps = np.asarray(Image.open(name), float), np.arange(-2, 3) / 2
        moved = (ndimage.shift(pixels, (y, x, 0), order=1) for y in steps for x in steps)
        return min(rms(image[part], scene[part]) for image in moved)

    return distance


def test_auto_sharpens_and_can_be_repeated_from_the_saved_psf(run, photo, miss):
    run("deblur in.png --psf auto -o one_step.png")
    assert miss("one_step.png") < 0.7 * miss("in.png")
    run("estimate-psf in.png")
    saved = np.loadtxt("in_psf.txt")
    assert_array_equal(saved, lq.estimate_psf(photo))
    run("deblur in.png --psf in_psf.txt -o two_steps.png")
    difference = np.asarray(Image.open("one_step.png"), int) - Image.open("two_steps.png")
    assert np.abs(difference).mean() < 0.05


def test_auto_allows_an_untrained_method_for_the_error_of_its_psf(run, photo):
    (record,) = run("deblur in.png --psf auto --method lq --noise 1 --json").records
    assert 1.5 < record["noise"] < 0.1 * photo.std()


def test_auto_estimates_from_the_trusted_pixels_only(run, photo, miss):
    good = np.ones(photo.shape[:2], bool)
    good[4:-4:4, 50:60] = False  # sharp marks, that would pass for an absence of blur
    Image.fromarray(np.where(good[..., None], photo, 0).astype(np.uint8)).save("marked.png")
    Image.fromarray(good).save("mask.png")
    run("deblur marked.png --psf auto --mask mask.png -o out.png")
    unmarked = np.s_[6:-6, 6:44]
    assert miss("out.png", unmarked) < 0.7 * miss("in.png", unmarked)


@pytest.mark.parametrize("command", ["estimate-psf wall.png", "deblur wall.png --psf auto"])
def test_a_blank_wall_is_refused(refused, command):
    Image.new("L", (64, 48), 120).save("wall.png")
    assert "no usable edges" in refused(command)


def defocused_code(gamma):
    """Saves a matrix code under a disk of radius 4, which acted on its values to this power."""
    cells = np.random.default_rng(2).choice([0.15, 0.85], (22, 22))
    code = ndimage.rotate(np.kron(cells, np.ones((5, 5))), 7, reshape=False, order=1, mode="wrap")
    disk = (4.5 - np.hypot(*np.mgrid[-4:5, -4:5])).clip(0, 1)
    blurred = ndimage.convolve(code**gamma, disk / disk.sum()) ** (1 / gamma)
    noisy = np.random.default_rng(3).normal(255 * blurred, 0.5)
    Image.fromarray(np.rint(noisy).astype(np.uint8)).save("code.png")
    return 255 * code


def test_auto_says_what_it_found_and_chooses_linear_light_where_that_is_better(run, rms):
    code = defocused_code(2.2)
    line = run("deblur code.png --psf auto -o chosen.png").out
    assert re.search(r"a disk of radius (3\.9|4|4\.1) in linear light, noise", line)
    (record,) = run("deblur code.png --psf auto --no-linear --json -o coded.png").records
    assert record["blur"].startswith("a disk")
    assert record["linear"] is False
    assert rms(Image.open("chosen.png"), code) < 0.8 * rms(Image.open("coded.png"), code)
    assert "in linear light, PSF of 9 x 9" in run("estimate-psf code.png").out


def test_values_that_are_light_already_are_decoded_only_on_request(run):
    defocused_code(1)
    for flag, linear in (("", False), ("--linear", True)):
        (record,) = run(f"deblur code.png --psf auto --json --force {flag}").records
        assert record["linear"] is linear


def test_auto_warns_of_a_sharp_picture_and_leaves_it(run, scene, rms):
    Image.fromarray(scene.astype(np.uint8)).save("sharp.png")
    outcome = run("deblur sharp.png --psf auto -o out.png")
    assert "out.png: no blur, " in outcome.out
    assert "warning" in outcome.err
    assert rms(Image.open("out.png"), scene) < 1
