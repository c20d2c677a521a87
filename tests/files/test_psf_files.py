"""A PSF is the same whatever file it comes in."""

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import savemat

from lqdeconv._files import FileError
from lqdeconv._files.psf.files import read_psf, write_psf

KERNEL = np.array([[0, 10, 0, 0], [30, 255, 90, 0], [0, 0, 60, 5]], np.uint8)
WHITE, BLACK = np.full_like(KERNEL, 255), np.zeros_like(KERNEL)


def picture_of(*bands):
    return lambda path: Image.fromarray(np.dstack(bands).squeeze()).save(path)


WRITERS = {
    "grey.png": picture_of(KERNEL),
    "rgb.bmp": picture_of(KERNEL, KERNEL, KERNEL),
    "opaque.png": picture_of(KERNEL, KERNEL, KERNEL, WHITE),
    "white_on_clear.png": picture_of(WHITE, KERNEL),
    "black_on_clear.png": picture_of(BLACK, BLACK, BLACK, KERNEL),
    "a.npy": lambda path: np.save(path, KERNEL / 7),
    "a.tif": lambda path: tifffile.imwrite(path, KERNEL.astype(np.float32)),
    "a.fits": lambda path: fits.writeto(path, KERNEL),
    "only.mat": lambda path: savemat(path, {"blur": KERNEL, "sigma": 2, "note": "text"}),
    "named.mat": lambda path: savemat(path, {"x": np.eye(9), "PSF": KERNEL}, do_compression=True),
    "a.dlm": lambda path: np.savetxt(path, KERNEL, delimiter="\t"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_form_gives_the_same_psf(tmp_path, name):
    WRITERS[name](tmp_path / name)
    psf = read_psf(tmp_path / name).pixels
    assert_allclose(psf / psf.sum(), KERNEL / KERNEL.sum())


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".npy", ".tif", ".fits", ".mat"])
def test_a_saved_psf_reads_back_exactly(tmp_path, samples, suffix):
    psf = samples((5, 5), "float64") ** 9
    write_psf(psf, tmp_path / f"psf{suffix}")
    assert_array_equal(read_psf(tmp_path / f"psf{suffix}").pixels, psf)


def test_png_rounds_a_psf_and_says_so(tmp_path):
    with pytest.warns(UserWarning, match="16 bits"):
        write_psf(KERNEL / 450, tmp_path / "psf.png")
    assert_array_equal(Image.open(tmp_path / "psf.png"), KERNEL.astype(int) * 257)


def test_a_psf_drawn_dark_on_white_warns(tmp_path):
    picture_of(255 - np.pad(KERNEL, 3))(tmp_path / "psf.png")
    with pytest.warns(UserWarning, match="dark on white"):
        read_psf(tmp_path / "psf.png")


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"a": KERNEL, "b": KERNEL}, "its matrices: a, b"),
        ({"psf": np.ones((3, 3, 5))}, "which axis is Z"),
        ({"psf": BLACK}, "all zero"),
        ({"psf": KERNEL * np.nan}, "NaN"),
    ],
)
def test_an_unusable_psf_is_refused(tmp_path, variables, cause):
    savemat(tmp_path / "psf.mat", variables)
    with pytest.raises(FileError, match=cause):
        read_psf(tmp_path / "psf.mat")
