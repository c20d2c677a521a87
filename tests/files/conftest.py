import struct
import zlib

import numpy as np
import pytest

from lqdeconv._files import read_picture, write_picture
from lqdeconv._files.depth import output_dtype, with_values

# --doctest-modules would import this file again, under a name that other folders share.
collect_ignore = ["conftest.py"]

ADAM7 = [
    (0, 0, 8, 8),
    (0, 4, 8, 8),
    (4, 0, 8, 4),
    (0, 2, 4, 4),
    (2, 0, 4, 2),
    (0, 1, 2, 2),
    (1, 0, 2, 1),
]


@pytest.fixture
def samples():
    """Random values over the whole range of a type."""
    random = np.random.default_rng(0)

    def make(shape, dtype="uint8"):
        if np.dtype(dtype).kind == "f":
            return random.random(shape).astype(dtype)
        return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, True)

    return make


@pytest.fixture
def copy_as(tmp_path):
    """Take a file along the commands' path with its values unchanged, and return the new file."""

    def copy(source, name, depth=None):
        picture, target = read_picture(source), tmp_path / name
        dtype = output_dtype(picture, target, depth and np.dtype(depth))
        values = picture.pixels.astype(np.float64)
        write_picture(with_values(picture, values, dtype, keep_units=bool(depth))[0], target)
        return target

    return copy


@pytest.fixture
def png_bytes():
    """A PNG encoder written from the specification, for forms that no library writes."""

    def chunk(kind, content):
        checksum = struct.pack(">I", zlib.crc32(kind + content))
        return struct.pack(">I", len(content)) + kind + content + checksum

    def scanline(row, bits):
        if bits >= 8:
            return b"\0" + row.astype(f">u{bits // 8}").tobytes()
        digits = np.unpackbits(row.astype(np.uint8).reshape(-1, 1), axis=1)[:, -bits:]
        return b"\0" + np.packbits(digits).tobytes()

    def encode(values, bits, *, interlaced=False, claimed_side=None):
        height, width, count = np.atleast_3d(values).shape
        passes = [values[y::dy, x::dx] for y, x, dy, dx in ADAM7] if interlaced else [values]
        raw = b"".join(scanline(row, bits) for each in passes if each.size for row in each)
        colour_type = (0, 4, 2, 6)[count - 1]
        size = (claimed_side or width, claimed_side or height)
        header = struct.pack(">IIBBBBB", *size, bits, colour_type, 0, 0, interlaced)
        chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(raw)) + chunk(b"IEND", b"")
        return b"\x89PNG\r\n\x1a\n" + chunks

    return encode
