"""A JPEG may lack its end marker or its last blocks, and no more."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from lqdeconv._files import FileError, read_picture

pytestmark = pytest.mark.filterwarnings("error")

KINDS = {
    "plain": ("RGB", {}),
    "full colour": ("RGB", {"subsampling": 0}),
    "grey": ("L", {}),
    "cmyk": ("CMYK", {}),
    "progressive": ("RGB", {"progressive": True}),
    "restarts": ("RGB", {"restart_marker_rows": 1}),
}


@pytest.fixture(params=KINDS)
def jpeg(request, tmp_path, samples):
    """A file's content, and a function that reads its first bytes."""
    path, (mode, options) = tmp_path / "a.jpg", KINDS[request.param]
    Image.fromarray(samples((320, 380, 3))).convert(mode).save(path, quality=90, **options)
    content = path.read_bytes()

    def read(length):
        path.write_bytes(content[:length])
        return read_picture(path).pixels

    return content, read


def test_the_end_marker_is_not_missed(jpeg):
    _, read = jpeg
    assert_array_equal(read(-1), read(None))
    assert_array_equal(read(-2), read(None))


@pytest.mark.parametrize("missing", [12, 30])
def test_the_last_bytes_cost_only_a_corner(jpeg, missing):
    _, read = jpeg
    with pytest.warns(UserWarning, match="cut short"):
        rows, columns, *_ = np.nonzero(read(-missing) != read(None))
    assert rows.min() >= 320 - 17
    assert columns.min() >= 380 - 64


def test_a_file_that_lacks_more_is_refused(jpeg):
    content, read = jpeg
    # Between scans or restarts, the decoder sees nothing amiss.
    markers = [each.start() for each in re.finditer(rb"\xff[\xc4\xda\xd1]", content)]
    lengths = [len(content) * share // 100 for share in (30, 90, 98)]
    for length in (*lengths, *markers, *(place - 8 for place in markers)):
        with pytest.raises(FileError, match="truncated"):
            read(length)
