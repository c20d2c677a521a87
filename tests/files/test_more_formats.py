"""PNM, AVIF and HEIC; files that are slightly off; and formats that are only named."""

import gzip
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from lqdeconv._files import FileError, read_picture
from lqdeconv._files.psf.files import read_psf

RAMP = (np.indices((16, 24)).sum(axis=0)[..., None] * [2, 4, 6]).astype(np.uint8)


@pytest.mark.parametrize(("name", "mode"), [("a.pgm", "L"), ("a.ppm", "RGB"), ("a.pbm", "1")])
def test_pnm(tmp_path, samples, name, mode):
    picture = Image.fromarray(samples((9, 11, 3))).convert(mode)
    picture.save(tmp_path / name)
    assert_array_equal(
        read_picture(tmp_path / name).pixels, picture.convert(mode.replace("1", "L"))
    )


@pytest.mark.parametrize("white", [4095, 65535])
def test_deep_ppm_keeps_every_bit(tmp_path, samples, copy_as, white):
    body = (samples((9, 11, 3), "uint16") & white).astype(">u2").tobytes()
    (tmp_path / "a.ppm").write_bytes(b"P6 # camera\n11 9\n%d\n" % white + body)
    assert copy_as(tmp_path / "a.ppm", "b.ppm").read_bytes() == b"P6\n11 9\n%d\n" % white + body


def test_colour_is_not_written_as_pgm(tmp_path, copy_as):
    Image.fromarray(RAMP).save(tmp_path / "a.png")
    with pytest.raises(FileError, match=r"write \.ppm"):
        copy_as(tmp_path / "a.png", "b.pgm")


def test_pgm_in_text(tmp_path):
    (tmp_path / "a.pgm").write_text("P2\n3 2\n15\n0 5 15 # row\n1 2 3\n")
    assert_array_equal(read_picture(tmp_path / "a.pgm").pixels, [[0, 85, 255], [17, 34, 51]])


def test_a_text_psf_may_have_a_title_like_pgms(tmp_path):
    (tmp_path / "a.txt").write_text("P2\n1 2 1\n2 4 2\n")
    assert_array_equal(read_psf(tmp_path / "a.txt").pixels, [[1, 2, 1], [2, 4, 2]])


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif(tmp_path, samples, bits):
    values = samples((9, 11, 3), "uint16") >> (16 - bits)
    (tmp_path / "a.avif").write_bytes(
        imagecodecs.avif_encode(values, level=100, bitspersample=bits)
    )
    assert_allclose(
        read_picture(tmp_path / "a.avif").pixels / 65535, values / (2**bits - 1), 0, 1e-5
    )


@pytest.mark.parametrize("name", ["a.avif", "a.heic"])
def test_a_turned_phone_picture_stays_upright(tmp_path, copy_as, name):
    exif, picture = Image.Exif(), Image.fromarray(RAMP)
    exif[0x0112], exif[0x010F] = 6, "Maker"
    if name == "a.heic":
        heif = pytest.importorskip("pillow_heif")
        heif.encode(
            "RGB", picture.size, picture.tobytes(), tmp_path / name, exif=exif.tobytes(), quality=95
        )
    else:
        picture.save(tmp_path / name, exif=exif, quality=95)
    written = Image.open(copy_as(tmp_path / name, "out.png"))
    assert written.getexif()[0x010F] == "Maker"
    assert_allclose(np.asarray(ImageOps.exif_transpose(written), int), np.rot90(RAMP, -1), atol=12)


def test_ycbcr_tiff(tmp_path):
    Image.fromarray(RAMP).convert("YCbCr").save(tmp_path / "a.tif")
    assert_allclose(read_picture(tmp_path / "a.tif").pixels.astype(int), RAMP, atol=3)


@pytest.mark.parametrize("orientation", [1, 3, 6, 8])
def test_subsampled_ycbcr_tiff(tmp_path, orientation):
    path, rgb = tmp_path / "a.tif", RAMP.repeat(2, 0).repeat(2, 1)
    # Each block of 2 x 2 is four lumas and one of each chroma.
    blocks = np.asarray(Image.fromarray(RAMP).convert("YCbCr"))[..., [0, 0, 0, 0, 1, 2]]
    stored = np.resize(blocks, rgb.shape)
    tags = [(274, "H", 1, orientation)]
    tifffile.imwrite(path, stored, photometric="ycbcr", metadata=None, extratags=tags)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags["YCbCrSubSampling"].overwrite((2, 2))
        tiff.pages[0].tags["StripByteCounts"].overwrite(blocks.size)
    upright = np.rot90(rgb, {1: 0, 3: 2, 6: -1, 8: 1}[orientation])
    assert_allclose(read_picture(path).pixels.astype(int), upright, atol=3)


@pytest.mark.parametrize("dtype", ["float32", "uint16"])
def test_a_tiff_with_no_photometric_tag_is_not_inverted(tmp_path, samples, dtype):
    path, values = tmp_path / "a.tif", samples((9, 11), dtype)
    tifffile.imwrite(path, values, byteorder="<")
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<HH", 262, 3), struct.pack("<HH", 263, 3), 1)
    )
    assert_array_equal(read_picture(path).pixels, values)


def test_twelve_bit_white_stays_white(tmp_path, copy_as):
    path = tmp_path / "a.tif"
    packed = np.frombuffer(bytes.fromhex("000fff555aaa"), np.uint8)[None]
    tifffile.imwrite(path, packed, metadata=None)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags["BitsPerSample"].overwrite(12)
        tiff.pages[0].tags["ImageWidth"].overwrite(4)
    assert_array_equal(tifffile.imread(copy_as(path, "b.tif")), [[0, 4095, 1365, 2730]])
    assert_array_equal(Image.open(copy_as(path, "b.png", "uint8")), [[0, 255, 85, 170]])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a", b"ZISRAWFILE", "CZI.*bfconvert"),
        ("a", b"p\0\0\0\x10\0\0\0*", "LIF.*bfconvert"),
        ("a", b"\xda\xce\xbe\x0a", "ND2.*bfconvert"),
        ("a.tif", bytes(128) + b"DICM", "DICOM.*convert"),
        ("a.gz", gzip.compress(bytes(344) + b"n+1\0"), "NIfTI.*nibabel"),
        ("a", bytes(208) + b"MAP ", "MRC.*mrcfile"),
        ("a", b"\0\0\0\x18ftypcrx ", "camera raw.*export"),
        ("a", b"II*\0\x10\0\0\0CR\x02", "camera raw.*export"),
        ("a.NEF", b"MM\0*\0\0\0\x08", "camera raw.*export"),
        ("a", b"\0\0\0\x18ftypisom", "video.*ffmpeg"),
        ("a.mrc", b"\x40\0\0\0", "MRC"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unsupported_format_is_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content + bytes(64))
    for read in (read_picture, read_psf):
        with pytest.raises(FileError, match=words) as error:
            read(tmp_path / name)
        assert "damaged" not in str(error.value)


def test_a_camera_raws_preview_is_not_passed_off_as_the_picture(tmp_path):
    Image.fromarray(RAMP).save(path := tmp_path / "a.CR2", "TIFF")
    # Canon's mark follows the header, so the directory moves to the end.
    content = path.read_bytes()
    directory = content[8 : 14 + 12 * content[8]]
    path.write_bytes(
        b"II*\0" + struct.pack("<I", len(content)) + b"CR\2" + content[11:] + directory
    )
    with pytest.warns(UserWarning, match="camera raw's preview"):
        assert_array_equal(read_picture(path).pixels, RAMP)
