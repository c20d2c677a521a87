"""What happens to values when the output's type is not the input's."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from lqdeconv._files import FileError
from lqdeconv._files.depth import convert


@pytest.mark.parametrize(
    ("dtype", "values", "depth", "expected"),
    [
        ("uint8", [0, 1, 255], "uint16", [0, 257, 65535]),
        ("uint16", [0, 257, 65535], "uint8", [0, 1, 255]),
        ("uint8", [0, 1, 255], "float32", [0, 1, 255]),
        ("float32", [0, 0.2, 1], "uint8", [0, 51, 255]),
        ("float32", [3, 200.2, 4000], "uint16", [3, 200, 4000]),
    ],
)
def test_requested_depth(tmp_path, copy_as, dtype, values, depth, expected):
    np.save(tmp_path / "in.npy", np.array(values, dtype))
    written = np.load(copy_as(tmp_path / "in.npy", "out.npy", depth))
    assert_array_equal(written, np.array(expected, depth), strict=True)


def test_a_shallower_format_warns(tmp_path, copy_as):
    np.save(tmp_path / "in.npy", np.array([[0, 257, 65535]], np.uint16))
    with pytest.warns(UserWarning, match="BMP cannot hold uint16"):
        assert_array_equal(Image.open(copy_as(tmp_path / "in.npy", "out.bmp")), [[0, 1, 255]])


def test_data_with_no_white_level_is_stretched_and_says_so(tmp_path, copy_as):
    np.save(tmp_path / "in.npy", np.array([[-100.0, 0, 400]]))
    with pytest.warns(UserWarning, match="written as 16-bit|from -100 to 400") as caught:
        written = copy_as(tmp_path / "in.npy", "out.png")
    assert len(caught) == 2
    assert_array_equal(imagecodecs.png_decode(written.read_bytes()), [[0, 13107, 65535]])


def test_a_depth_that_the_format_lacks_is_refused(tmp_path, samples, copy_as):
    np.save(tmp_path / "in.npy", samples((4, 5)))
    with pytest.raises(FileError, match="JPEG cannot hold uint16"):
        copy_as(tmp_path / "in.npy", "out.jpg", "uint16")


def test_alpha_follows_the_depth(tmp_path, samples, copy_as):
    values = samples((4, 5, 4))
    Image.fromarray(values).save(tmp_path / "in.png")
    written = tifffile.imread(copy_as(tmp_path / "in.png", "out.tif", "uint16"))
    assert_array_equal(written, values.astype(np.uint16) * 257)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint32", "int64", "uint64", "float16"])
def test_values_saturate_and_are_counted(dtype):
    limits = np.finfo(dtype) if dtype == "float16" else np.iinfo(dtype)
    values, clipped = convert(np.array([-1e30, 7, 1e30], np.float32), np.dtype(dtype))
    assert values.tolist() == pytest.approx([float(limits.min), 7, float(limits.max)], rel=1e-12)
    assert clipped == 2
