"""deblur on one photograph."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps
from scipy import ndimage
from skimage.color import rgb2xyz, xyz2rgb

import lqdeconv as lq

pytestmark = pytest.mark.usefixtures("photo")
DEBLUR = "deblur in.png --psf psf.txt"


def test_a_photo_comes_out_sharper_with_one_summary_line(run, photo, scene, rms):
    outcome = run(DEBLUR)
    assert rms(Image.open("in_deblurred.png"), scene) < rms(photo, scene) / 3
    (line,) = outcome.out.splitlines()
    assert line.startswith("in.png -> in_deblurred.png: noise ")
    assert "method fast" in line
    assert outcome.err == ""


def test_json(run):
    (record,) = run(f"{DEBLUR} -o out.png --noise 2.5 --method wiener --json").records
    assert record.pop("seconds") >= 0
    assert np.greater(record.pop("grid"), Image.open("in.png").size[::-1]).all()
    assert record == {
        "input": "in.png",
        "output": "out.png",
        "noise": pytest.approx(2.5),
        "method": "wiener",
        "route": "wiener",
        "bars": [0, 0, 0, 0],
        "blank_corners": False,
        "lights": 0,
        "captions": 0,
        "border": "unknown",
        "reduction": 1,
        "colour_reduction": 1,
        "clipped_output": pytest.approx(0, abs=0.01),
        "clipped_highlights": 0,
        "suggested_method": None,
        "warnings": [],
    }


@pytest.mark.parametrize(
    ("description", "make"),
    [
        ("gaussian:1.6", lambda: lq.psf.gaussian(1.6)),
        ("gaussian:1,2", lambda: lq.psf.gaussian((1, 2))),
        ("disk:4", lambda: lq.psf.disk(4)),
        ("motion:11,-30", lambda: lq.psf.motion(11, -30)),
        ("airy:2.5", lambda: lq.psf.airy(2.5)),
    ],
)
def test_described_psfs(run, photo, description, make):
    run(f"deblur in.png --psf {description} --boundary periodic --threads 1 -o out.png")
    expected = lq.deconvolve(photo, make(), boundary="periodic", threads=1)
    assert_allclose(np.asarray(Image.open("out.png"), float), expected, atol=1)


@pytest.mark.parametrize(
    ("psf", "cause"),
    [
        ("gauss:2", "unknown kind 'gauss'"),
        ("motion:21", "motion:LENGTH,DEGREES"),
        ("disk", "disk:RADIUS"),
        ("disk:wide", "expected a number"),
        ("disk:-1", "radius"),
    ],
)
def test_a_bad_description(refused, psf, cause):
    assert cause in refused(f"deblur in.png --psf {psf}", 2)


def test_alpha_is_untouched_and_does_not_affect_the_colours(run, photo):
    alpha = np.random.default_rng(2).integers(0, 256, photo.shape[:2], np.uint8)
    Image.fromarray(np.dstack([photo, alpha])).save("rgba.png")
    run("deblur in.png rgba.png --psf psf.txt -o out")
    assert_array_equal(Image.open("out/rgba.png"), np.dstack([Image.open("out/in.png"), alpha]))


def test_the_psf_is_understood_as_the_picture_is_displayed(run, photo, scene, rms):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(photo)).save("turned.png", exif=exif)
    run("deblur turned.png --psf psf.txt -o out.png")
    assert Image.open("out.png").getexif()[0x0112] == 6
    assert rms(ImageOps.exif_transpose(Image.open("out.png")), scene) < rms(photo, scene) / 3


def test_depth(run):
    for name, depth in [("8.png", 8), ("16.png", 16), ("32.tif", 32)]:
        run(f"{DEBLUR} -o {name} --depth {depth}")
    exact = tifffile.imread("32.tif")
    assert exact.dtype == np.float32
    assert_allclose(Image.open("8.png"), exact, atol=0.501)
    assert_allclose(imagecodecs.png_decode(Path("16.png").read_bytes()), exact * 257, atol=0.51)


def test_linear_light(run, scene, kernel, rms):
    # XYZ is linear in light.
    light = ndimage.convolve(rgb2xyz(scene / 255), kernel[..., None], mode="nearest")
    Image.fromarray(np.rint(xyz2rgb(light) * 255).astype(np.uint8)).save("camera.png")
    run("deblur camera.png --psf psf.txt --noise 0.5 -o coded.png")
    run("deblur camera.png --psf psf.txt --noise 0.5 -o linear.png --linear")
    assert rms(Image.open("linear.png"), scene) < rms(Image.open("coded.png"), scene) / 2


def test_noise_stays_in_pixel_values_in_linear_light(run, scene):
    noisy = np.random.default_rng(0).normal(np.full_like(scene, 60), 4)
    Image.fromarray(np.rint(noisy).astype(np.uint8)).save("dark.png")
    (record,) = run("deblur dark.png --psf psf.txt --linear --json").records
    assert record["noise"] == pytest.approx(4, rel=0.1)


def test_linear_light_needs_a_white_level(refused, photo):
    np.save("counts.npy", photo * 100.0)
    assert "--linear is for" in refused("deblur counts.npy --psf psf.txt --linear")


def test_masked_pixels_are_ignored(run, photo, scene, rms):
    trusted = np.random.default_rng(3).random(photo.shape[:2]) > 0.03
    Image.fromarray(photo * trusted[..., None]).save("holes.png")
    Image.fromarray(trusted).save("mask.png")
    run("deblur holes.png --psf psf.txt --mask mask.png -o out.png")
    assert rms(Image.open("out.png"), scene) < rms(photo, scene) / 2


def test_a_mask_of_another_size(refused):
    Image.new("L", (5, 4), 255).save("mask.png")
    assert "mask has shape (4, 5)" in refused(f"{DEBLUR} --mask mask.png")


def test_clipping_is_reported(run, photo):
    Image.fromarray(np.clip(photo * 1.6, 0, 255).astype(np.uint8)).save("bright.png")
    line = run("deblur bright.png --psf psf.txt -o out.png").out
    assert "output values clipped" in line
    assert "try --method robust" in line
    assert (
        "clipped"
        not in run("deblur bright.png --psf psf.txt -o a.tif --depth 32 --method robust").out
    )


def test_compare_shows_before_after_and_psf(run, photo, kernel):
    run(f"{DEBLUR} -o out.png --compare both.png")
    sheet = np.asarray(Image.open("both.png"))
    drawn = (sheet != sheet[-1, -1]).any(axis=-1)
    labels = ndimage.label(drawn)[0]
    panels = [sheet[box] for box in ndimage.find_objects(labels) if len(sheet[box]) > 40]
    psf = np.dstack([np.rint(kernel / kernel.max() * 255)] * 3)
    for panel, expected in zip(
        panels, [photo, np.asarray(Image.open("out.png")), psf], strict=True
    ):
        zoom = len(panel) // len(expected)
        assert_allclose(panel[::zoom, ::zoom].astype(float), expected, atol=1)


@pytest.mark.parametrize("name", ["in.png", "out.png"])
def test_compare_never_replaces_the_input_or_output(refused, name):
    assert "is also" in refused(f"{DEBLUR} -o out.png --compare {name} --force", 2)


@pytest.mark.parametrize(("name", "cause"), [("old.png", "exists"), ("./in.png", "is the input")])
def test_a_file_is_replaced_only_with_force(run, refused, name, cause):
    Image.new("L", (2, 2)).save("old.png")
    before = Path(name).read_bytes()
    assert cause in refused(f"{DEBLUR} -o {name}")
    assert Path(name).read_bytes() == before
    run(f"{DEBLUR} -o {name} --force")
    assert Path(name).read_bytes() != before


def test_warnings_are_single_lines(run):
    np.save("wrapped.npy", np.fft.ifftshift(np.pad(lq.psf.gaussian(1), 6)))
    (line,) = run("deblur in.png --psf wrapped.npy").err.splitlines()
    assert line.startswith("lqdeconv: warning: in.png: ")
    assert "fftshift" in line


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("deblur gone.png --psf psf.txt", "gone.png: no such file"),
        ("deblur in.png --psf gone.txt", "gone.txt: no such file"),
        ("deblur psf.txt --psf psf.txt", "psf.txt: not an image"),
        (f"{DEBLUR} --max-pixels 1e3", "in.png: the header claims 48 x 64"),
        (f"{DEBLUR} -o out.gif", "out.gif: the name must end in"),
    ],
)
def test_errors_name_the_file_and_the_cause(refused, line, cause):
    assert cause in refused(line)


@pytest.mark.parametrize(("flux", "remarked"), [(4e5, True), (7e4, False)])
def test_one_clipped_spot_gets_a_remark(run, either_way, flux, remarked):
    star = np.zeros((64, 64))
    star[30, 30] = flux
    np.save("star.npy", (ndimage.gaussian_filter(star, 1.2) + 500).astype(np.uint16))
    line = (
        f"deblur star.npy --psf gaussian:1.2 --method richardson-lucy --iterations 60 {either_way}"
    )
    assert ("--depth 32" in run(line).out) == remarked


def test_a_file_is_not_replaced_by_the_first_of_its_pictures(copy, smooth):
    content = 2 * (b"P5 24 20 255\n" + smooth(20, 24, dtype="u1").tobytes())
    Path("in.pgm").write_bytes(content)
    assert "would lose" in copy("in.pgm -o in.pgm --force", 1).err
    assert Path("in.pgm").read_bytes() == content
