"""A PSF file with another voxel size. The oracle is the same Gaussian, made at the right size."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from scipy import ndimage, special

from lqdeconv._cli.options.resampling import _resampled

WIDTHS = (0.6, 0.2, 0.25)  # in microns
VOXEL = (0.3, 0.1, 0.1)
LINEAR = "--method wiener --noise 3"


def spot(voxel):
    """The light that falls in each voxel."""
    psf = np.ones(())
    for width, side in zip(WIDTHS[-len(voxel) :], voxel, strict=True):
        reach = int(4 * width / side)
        edges = (np.arange(-reach, reach + 2) - 0.5) * side
        psf = np.multiply.outer(psf, np.diff(special.ndtr(edges / width)))
    return psf


def save(name, values, voxel, unit="um", **changes):
    metadata = {"axes": "ZYX"[-values.ndim :], "unit": unit}
    metadata |= {"spacing": voxel[0]} if len(voxel) == 3 else {}
    resolution = (1 / voxel[-1], 1 / voxel[-2])
    pixels, metadata = values.astype(np.float32), metadata | changes
    tifffile.imwrite(name, pixels, imagej=True, resolution=resolution, metadata=metadata)


@pytest.mark.parametrize(
    "voxel", [(0.1, 0.04, 0.05), (0.45, 0.15, 0.13), (0.15, 0.1, 0.16), (0.03, 0.05), (0.16, 0.2)]
)
def test_the_psf_is_resampled(run, smooth, rms, either_way, voxel):
    own = VOXEL[-len(voxel) :]
    image = smooth(*(20, 40, 44)[-len(own) :])
    save("in.tif", image, own)
    save("right.tif", spot(own), own)
    save("other.tif", spot(voxel), [1000 * side for side in voxel], "nm")
    flags = f"{LINEAR} {either_way}"
    assert "PSF" not in run(f"deblur in.tif --psf right.tif -o a.tif {flags}").err
    assert "is resampled" in run(f"deblur in.tif --psf other.tif -o b.tif {flags}").err
    expected = tifffile.imread("a.tif")
    assert rms(tifffile.imread("b.tif"), expected) < 0.15 * rms(image, expected)


@pytest.mark.parametrize("ratio", [0.2, 0.5, 0.77, 1.3, 2, 5])
@pytest.mark.parametrize("length", [41, 40])
def test_the_sum_and_the_centre_are_kept(ratio, length):
    impulses = np.zeros((length, 2))
    impulses[length // 2, 0], impulses[length // 2 + 4, 1] = 1, 3
    psf = ndimage.gaussian_filter1d(impulses, 3.5, axis=0)
    result = _resampled(psf, 0, ratio)
    assert_allclose(result.sum(axis=0), [1, 3])
    assert result.min() > -1e-15
    places = np.arange(len(result)) - len(result) // 2
    assert_allclose(places @ result / [1, 3], [0, 4 * ratio], atol=0.02)


@pytest.mark.parametrize(
    ("image", "psf", "flags", "reason"),
    [
        ((100, "um"), (1 / 72, "inch"), "", "not to be calibrated"),
        ((1 / 96, "inch"), (1 / 72, "inch"), "", "not to be calibrated"),
        ((1, "pixel"), (0.5, "um"), "", "not to be calibrated"),
        ((0.1, "um"), (100, "um"), "", "wrong unit"),
        ((0.1, "um"), (0.05, "um"), "--spacing 2,2", "--spacing"),
    ],
)
def test_a_doubtful_size_is_not_acted_on(run, smooth, image, psf, flags, reason):
    save("in.tif", smooth(40, 44), [image[0]] * 2, image[1])
    save("psf.tif", spot(VOXEL[1:]), [psf[0]] * 2, psf[1])
    tifffile.imwrite("dpi.tif", spot(VOXEL[1:]), resolution=(72, 72))
    assert reason in run(f"deblur in.tif --psf psf.tif -o a.tif {LINEAR} {flags}").err
    assert "PSF" not in run(f"deblur in.tif --psf dpi.tif -o b.tif {LINEAR} {flags}").err
    assert_allclose(tifffile.imread("a.tif"), tifffile.imread("b.tif"), atol=0.01)


def test_a_z_step_that_imagej_leaves_out_is_not_acted_on(run, smooth):
    save("in.tif", smooth(12, 40, 44), VOXEL)
    save("psf.tif", spot((0.3, 0.05, 0.05)), (0.05, 0.05))
    remarks = run(f"deblur in.tif --psf psf.tif {LINEAR}").err
    assert "its planes are kept" in remarks
    assert "Y, X step is 0.05, 0.05 but the image's is 0.1, 0.1; the PSF is resampled" in remarks


@pytest.mark.parametrize(("unit", "remark"), [("um", "is resampled"), ("pixel", "as it is")])
def test_upscale_wants_the_enlarged_pixel(run, smooth, unit, remark):
    save("in.tif", smooth(24, 24), (1, 1), unit)
    save("psf.tif", spot((0.2, 0.2)), (0.8, 0.8))
    remarks = run("upscale in.tif --factor 2 --psf psf.tif").err
    assert "the image's is 0.5, 0.5" in remarks
    assert remark in remarks
