"""Damaged inputs and failed writes."""

import errno
import os
import struct

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from lqdeconv._files import FileError, Picture, read_picture, write_picture
from lqdeconv._files.atomic import atomic_write


def save_with_pillow(path, stack):
    Image.fromarray(stack[0]).save(path)


WRITERS = {
    **dict.fromkeys(
        ["a.png", "a.jpg", "a.webp", "a.bmp", "a.pgm", "a.avif", "pillow.tif"], save_with_pillow
    ),
    "plain.tif": lambda path, stack: tifffile.imwrite(path, stack, metadata=None),
    "lzw.tif": lambda path, stack: tifffile.imwrite(path, stack, compression="lzw"),
    "imagej.tif": lambda path, stack: tifffile.imwrite(path, stack, imagej=True),
    "a.ome.tif": tifffile.imwrite,
    "a.fits": fits.writeto,
    "a.fits.gz": fits.writeto,
    "a.fits.bz2": fits.writeto,
    "a.npy": np.save,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(tmp_path, samples, name):
    path = tmp_path / name
    WRITERS[name](path, samples((5, 64, 64)))
    content = path.read_bytes()
    assert read_picture(path).pixels.shape[-2:] in [(64, 64), (64, 3)]
    for length in (0, 3, 14, 60, *(len(content) * tenths // 10 for tenths in range(1, 10))):
        path.write_bytes(content[:length])
        with pytest.raises(FileError, match=name):
            read_picture(path)


@pytest.mark.parametrize("name", WRITERS)
def test_the_pixel_limit_applies_to_every_format(tmp_path, samples, name):
    WRITERS[name](tmp_path / name, samples((5, 10, 10)))
    with pytest.raises(FileError, match=r"limit of 99 \(see --max-pixels\)"):
        read_picture(tmp_path / name, max_pixels=99)


@pytest.mark.parametrize("side", [30_000, 2**31 - 1])
def test_an_absurd_png_header_is_refused(tmp_path, samples, png_bytes, side):
    (tmp_path / "a.png").write_bytes(png_bytes(samples((4, 4)), 8, claimed_side=side))
    with pytest.raises(FileError, match=f"claims {side} x {side}"):
        read_picture(tmp_path / "a.png")


def test_an_absurd_jpeg_header_is_refused(tmp_path, samples):
    path = tmp_path / "a.jpg"
    Image.fromarray(samples((17, 19))).save(path)
    path.write_bytes(path.read_bytes().replace(struct.pack(">HH", 17, 19), b"\xea\x60" * 2))
    with pytest.raises(FileError, match="claims 60000 x 60000"):
        read_picture(path)


@pytest.mark.parametrize("side", [3000, 2**31])
def test_an_absurd_tiff_header_is_refused(tmp_path, samples, side):
    tifffile.imwrite(tmp_path / "a.tif", samples((8, 8)), metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[tag].overwrite(side)
    with pytest.raises(FileError, match=r"claims|damaged"):
        read_picture(tmp_path / "a.tif")


def test_text_is_not_an_image(tmp_path):
    (tmp_path / "a.png").write_text("<html>Not found</html>")
    with pytest.raises(FileError, match=r"a\.png: not an image"):
        read_picture(tmp_path / "a.png")


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, samples, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "out.png"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(FileError, match=r"out\.png: no space left"):
        write_picture(Picture(samples((4, 5)), "YX"), path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_an_interrupted_write_leaves_nothing(tmp_path):
    def write_half():
        with atomic_write(tmp_path / "out.png", overwrite=False) as stream:
            stream.write(b"half")
            assert not (tmp_path / "out.png").exists()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("shape", "axes", "name", "cause"),
    [
        ((5, 4, 6), "ZYX", "out.png", "stack of 5"),
        ((7,), "X", "out.tif", "1-D signal"),
        ((1, 20000), "YX", "out.webp", "over 16383"),
        ((4, 6), "YX", "out.xyz", "must end in"),
        ((4, 6), "YX", "missing/out.png", "no folder"),
    ],
)
def test_an_impossible_output_is_refused(tmp_path, samples, shape, axes, name, cause):
    with pytest.raises(FileError, match=cause):
        write_picture(Picture(samples(shape), axes), tmp_path / name)
