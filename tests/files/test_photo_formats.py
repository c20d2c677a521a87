"""PNG, JPEG, WebP and BMP: pixels, depth, alpha, orientation and profiles."""

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from lqdeconv._files import FileError, read_picture

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
RAMP = (np.indices((16, 24)).sum(axis=0)[..., None] * [2, 4, 6, 1]).astype(np.uint8)


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("shape", [(9, 11), (9, 11, 2), (9, 11, 3), (9, 11, 4)])
def test_png_keeps_every_bit(tmp_path, samples, png_bytes, copy_as, shape, bits, interlaced):
    values, path = samples(shape, f"uint{bits}"), tmp_path / "in.png"
    path.write_bytes(png_bytes(values, bits, interlaced=interlaced))
    assert (read_picture(path).alpha is not None) == (shape[-1] in (2, 4))
    written = imagecodecs.png_decode(copy_as(path, "out.png").read_bytes())
    assert_array_equal(written, values, strict=True)


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_shallow_png_is_widened_to_the_full_range(tmp_path, samples, png_bytes, copy_as, bits):
    values, path = samples((9, 11)) >> (8 - bits), tmp_path / "in.png"
    path.write_bytes(png_bytes(values, bits))
    with pytest.warns(UserWarning, match=f"{bits}-bit input is written as 8-bit"):
        written = copy_as(path, "out.png")
    assert_array_equal(Image.open(written), values * (255 // (2**bits - 1)))


@pytest.mark.parametrize(
    ("name", "options", "mode"),
    [
        ("a.png", {}, "RGB"),
        ("a.png", {"transparency": 3}, "RGBA"),
        ("a.bmp", {}, "RGB"),
        ("a.tif", {}, "RGB"),
    ],
)
def test_a_palette_becomes_its_colours(tmp_path, samples, name, options, mode):
    Image.fromarray(samples((9, 11, 3))).quantize(16).save(tmp_path / name, **options)
    expected = Image.open(tmp_path / name).convert(mode)
    assert_array_equal(read_picture(tmp_path / name).with_alpha(), expected)


@pytest.mark.parametrize(("suffix", "count"), [(".webp", 3), (".webp", 4), (".bmp", 3)])
def test_webp_and_bmp_are_lossless(tmp_path, samples, copy_as, suffix, count):
    values, path = samples((9, 11, count)), tmp_path / f"in{suffix}"
    Image.fromarray(values).save(path, lossless=True, exact=True)
    assert_array_equal(Image.open(copy_as(path, f"out{suffix}")), values)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_progressive_jpeg_keeps_its_colour_space(tmp_path, copy_as, mode):
    path = tmp_path / "in.jpg"
    Image.frombytes("CMYK", (24, 16), RAMP.tobytes()).convert(mode).save(path, progressive=True)
    written = Image.open(copy_as(path, "out.jpg"))
    assert written.mode == mode
    assert_allclose(np.asarray(written, float), Image.open(path), atol=5)


def test_cmyk_becomes_rgb_where_it_must(tmp_path, copy_as):
    Image.frombytes("CMYK", (24, 16), RAMP.tobytes()).save(tmp_path / "in.jpg")
    with pytest.warns(UserWarning, match="converted to RGB"):
        written = Image.open(copy_as(tmp_path / "in.jpg", "out.png"))
    assert_allclose(
        np.asarray(written, float), Image.open(tmp_path / "in.jpg").convert("RGB"), atol=1
    )


@pytest.mark.parametrize("code", range(1, 9))
@pytest.mark.parametrize("suffix", [".png", ".webp", ".tif", ".bmp"])
def test_orientation_is_applied_and_kept(tmp_path, samples, copy_as, code, suffix):
    exif, path = Image.Exif(), tmp_path / "in.jpg"
    exif[0x0112] = code
    Image.fromarray(samples((9, 11, 3))).save(path, exif=exif)
    displayed = ImageOps.exif_transpose(Image.open(path))
    assert_array_equal(read_picture(path).pixels, displayed)
    written = copy_as(path, f"out{suffix}")
    assert_array_equal(read_picture(written).pixels, displayed)
    with written.open("rb") as stream:
        image = Image.open(stream)
        assert image.getexif().get(0x0112, 1) == (1 if suffix == ".bmp" else code)
        assert_array_equal(ImageOps.exif_transpose(image), displayed)


@pytest.mark.parametrize("target", [".png", ".jpg", ".webp", ".tif"])
@pytest.mark.parametrize("source", [".png", ".jpg", ".webp", ".tif"])
def test_profile_and_exif_are_kept(tmp_path, samples, copy_as, source, target):
    exif, path = Image.Exif(), tmp_path / f"in{source}"
    exif[0x010F] = "Maker"
    Image.fromarray(samples((9, 11, 3))).save(path, icc_profile=PROFILE, exif=exif, dpi=(300, 300))
    with Image.open(copy_as(path, f"out{target}")) as written:
        assert written.info["icc_profile"] == PROFILE
        if (source == ".tif") == (target == ".tif"):
            assert written.getexif()[0x010F] == "Maker"
        if ".webp" not in (source, target):
            assert_allclose(np.array(written.info["dpi"], float), 300, atol=0.01)


def test_png_text_is_kept(tmp_path, samples, copy_as):
    text = PngImagePlugin.PngInfo()
    text.add_text("Author", "Zoë")
    Image.fromarray(samples((4, 5))).save(tmp_path / "in.png", pnginfo=text)
    assert Image.open(copy_as(tmp_path / "in.png", "out.png")).text == {"Author": "Zoë"}


def test_losing_transparency_warns(tmp_path, samples, copy_as):
    values = samples((9, 11, 4))
    Image.fromarray(values).save(tmp_path / "in.png")
    with pytest.warns(UserWarning, match="transparency"):
        written = copy_as(tmp_path / "in.png", "out.bmp")
    assert_array_equal(Image.open(written), values[..., :3])


@pytest.mark.parametrize("name", ["PHOTO.PNG", "really a png.jpg", "été à Århus.png", "bare"])
def test_content_decides_the_format(tmp_path, samples, copy_as, name):
    values = samples((9, 11, 3))
    Image.fromarray(values).save(tmp_path / name, "PNG")
    written = Image.open(copy_as(tmp_path / name, "résultat 1.BMP"))
    assert written.format == "BMP"
    assert_array_equal(written, values)


@pytest.mark.parametrize("name", ["a.png", "a.webp"])
def test_animations_are_refused(tmp_path, samples, name):
    first, second = (Image.fromarray(samples((9, 11, 3))) for _ in range(2))
    first.save(tmp_path / name, save_all=True, append_images=[second])
    with pytest.raises(FileError, match="animations"):
        read_picture(tmp_path / name)
