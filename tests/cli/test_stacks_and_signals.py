"""How a file's axes and a PSF's axes decide what is deconvolved."""

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from scipy import ndimage

import lqdeconv as lq


@pytest.fixture
def psf3():
    psf = np.random.default_rng(0).random((3, 5, 5)) ** 3
    np.save("psf3.npy", psf)
    return psf / psf.sum()


@pytest.fixture
def stack(psf3):
    """Two channels of a blurred volume, as ZCYX."""
    random = np.random.default_rng(1)
    blocks = np.kron(random.uniform(100, 900, (2, 2, 3, 4)), np.ones((3, 1, 6, 6)))
    blurred = ndimage.convolve(blocks, psf3[:, None], mode="nearest")
    return random.normal(blurred, 5).astype(np.float32)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (10, 10), "metadata": {"spacing": 0.4, "unit": "um"}},
        {
            "ome": True,
            "metadata": {"PhysicalSizeZ": 0.4, "PhysicalSizeY": 0.1, "PhysicalSizeX": 0.1},
        },
    ],
)
def test_a_volume_uses_the_spacing_in_its_file(run, stack, psf3, rms, options):
    metadata = options["metadata"] | {"axes": "ZCYX"}
    tifffile.imwrite("in.tif", stack, **options | {"metadata": metadata})
    run("deblur in.tif --psf psf3.npy -o out.tif --compare both.png")
    for channel in range(2):
        result = tifffile.imread("out.tif")[:, channel]
        assert rms(result, lq.deconvolve(stack[:, channel], psf3, spacing=(0.4, 0.1, 0.1))) < 0.1
        assert rms(result, lq.deconvolve(stack[:, channel], psf3)) > 0.3


@pytest.mark.parametrize("psf_name", ["psf3.npy", "psf3.tif", "psf3.fits"])
def test_a_cube_with_the_spacing_flag(run, stack, psf3, rms, psf_name):
    fits.writeto("in.fits", stack[:, 0])
    fits.writeto("psf3.fits", psf3)
    tifffile.imwrite("psf3.tif", psf3, photometric="minisblack")
    run(f"deblur in.fits --psf {psf_name} --spacing 3,1,1 -o out.fits")
    assert rms(fits.getdata("out.fits"), lq.deconvolve(stack[:, 0], psf3, spacing=(3, 1, 1))) < 0.1


def test_a_2d_psf_treats_planes_as_frames(run, stack, kernel, rms):
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "ZCYX", "spacing": 3})
    run("deblur in.tif --psf psf.txt -o out.tif")
    assert rms(tifffile.imread("out.tif")[4, 1], lq.deconvolve(stack[4, 1], kernel)) < 0.1


def test_each_channel_uses_its_own_psf(run, stack, psf3, rms):
    psfs = np.stack([psf3, psf3[::-1]], axis=1).astype(np.float32)
    for name, values in [("in.tif", stack), ("psfs.tif", psfs)]:
        tifffile.imwrite(name, values, imagej=True, metadata={"axes": "ZCYX"})
    run("deblur in.tif --psf psfs.tif -o out.tif")
    for channel in range(2):
        expected = lq.deconvolve(stack[:, channel], psfs[:, channel])
        assert rms(tifffile.imread("out.tif")[:, channel], expected) < 0.1


def test_a_colour_psf_is_one_for_each_colour_unless_it_is_one_colour(run, photo, kernel, rms):
    levels = np.rint(kernel * 500).astype(np.uint8)
    three = np.dstack([levels, levels[::-1], levels])
    Image.fromarray(three).save("three.png")
    Image.fromarray(np.dstack([0 * levels, levels, 0 * levels])).save("green.png")
    run("deblur in.png --psf three.png -o a.png")
    run("deblur in.png --psf green.png -o b.png")
    assert rms(Image.open("a.png"), lq.deconvolve(photo, three, channel_axis=-1)) < 0.1
    assert rms(Image.open("b.png"), lq.deconvolve(photo, kernel)) < 0.1


def test_a_3d_psf_needs_a_z_stack(refused, stack):
    tifffile.imwrite("in.tif", stack[:, 0], imagej=True, metadata={"axes": "TYX"})
    assert "axes are TYX" in refused("deblur in.tif --psf psf3.npy")


def test_spacing_needs_a_value_for_each_axis(refused, photo):
    assert "give Y,X" in refused("deblur in.png --psf psf.txt --spacing 3,1,1")


@pytest.mark.parametrize("psf", ["line.npy", "line.txt", "gaussian:1.5"])
def test_a_signal(run, rms, psf):
    truth = np.repeat([0.0, 5, 2, 9, 4], 20)
    blurred = np.random.default_rng(0).normal(ndimage.gaussian_filter1d(truth, 1.5), 0.01)
    line = np.exp(-(np.arange(-6, 7) ** 2) / (2 * 1.5**2))
    np.save("in.npy", blurred)
    np.save("line.npy", line)
    np.savetxt("line.txt", line)
    run(f"deblur in.npy --psf {psf} -o out.npy")
    assert np.load("out.npy").dtype == np.float64
    assert rms(np.load("out.npy"), truth) < 0.8 * rms(blurred, truth)


def test_nan_in_fits_is_filled_in(run, photo, scene, rms):
    grey = photo[..., 0].astype(np.float32)
    grey[20, 20] = np.nan
    fits.writeto("in.fits", grey, fits.Header([("OBJECT", "M31")]))
    run("deblur in.fits --psf psf.txt -o out.fits --compare both.png")
    assert fits.getval("out.fits", "OBJECT") == "M31"
    assert rms(fits.getdata("out.fits"), scene[..., 0]) < rms(photo, scene) / 2
