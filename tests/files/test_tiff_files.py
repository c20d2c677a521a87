"""TIFF: types, layouts, and the axes and pixel sizes of ImageJ and OME stacks."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from lqdeconv._files import FileError, read_picture, write_picture


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in.tif"


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "uint32", "float32", "float64"])
@pytest.mark.parametrize(
    "options",
    [{}, {"compression": "lzw"}, {"bigtiff": True}, {"byteorder": ">"}, {"tile": (16, 16)}],
)
def test_types_and_layouts(source, samples, copy_as, dtype, options):
    values = samples((9, 11), dtype)
    tifffile.imwrite(source, values, **options)
    with tifffile.TiffFile(copy_as(source, "out.tif")) as written:
        assert_array_equal(written.asarray(), values, strict=True)
        assert written.is_bigtiff == ("bigtiff" in options)
        assert (written.pages[0].compression.name == "LZW") == ("compression" in options)


@pytest.mark.parametrize("ome", [False, True])
def test_planar_colour(source, samples, copy_as, ome):
    values = samples((3, 9, 11), "uint16")
    tifffile.imwrite(source, values, photometric="rgb", planarconfig="separate", ome=ome)
    assert_array_equal(read_picture(source).pixels, values.transpose(1, 2, 0))
    assert_array_equal(tifffile.imread(copy_as(source, "out.tif")), values)


@pytest.mark.parametrize(("dtype", "white"), [("uint8", 255), ("uint16", 65535)])
def test_white_is_zero(source, samples, copy_as, dtype, white):
    values = samples((9, 11), dtype)
    tifffile.imwrite(source, values, photometric="miniswhite")
    assert_array_equal(Image.open(copy_as(source, "out.png")), white - values)
    assert_array_equal(read_picture(copy_as(source, "out.tif")).pixels, white - values)


@pytest.mark.parametrize("compression", ["packbits", "group4"])
def test_one_bit(source, samples, compression):
    if compression == "group4" and 4 not in tifffile.TIFF.DECOMPRESSORS:
        pytest.skip("this tifffile has no fax decoder")
    values = samples((9, 11)) > 127
    Image.fromarray(values).save(source, compression=compression)
    assert_array_equal(read_picture(source).pixels, values * 255)


def test_an_unknown_compression_is_not_called_damage(source, samples):
    tifffile.imwrite(source, samples((9, 11)))
    with tifffile.TiffFile(source, mode="r+") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(32809)
    with pytest.raises(FileError, match="tif: the compression THUNDERSCAN is not supported"):
        read_picture(source)


def test_jpeg_compressed_colour_is_not_compressed_with_loss_again(source, samples, copy_as):
    tifffile.imwrite(source, samples((16, 16, 3)), compression="jpeg")
    assert_array_equal(tifffile.imread(copy_as(source, "out.tif")), tifffile.imread(source))


@pytest.mark.parametrize("kind", ["assocalpha", "unassalpha"])
@pytest.mark.parametrize(("photometric", "count"), [("minisblack", 2), ("rgb", 4)])
def test_alpha(source, samples, copy_as, kind, photometric, count):
    values = samples((9, 11, count))
    tifffile.imwrite(source, values, photometric=photometric, extrasamples=[kind])
    assert_array_equal(read_picture(source).alpha, values[..., -1])
    with tifffile.TiffFile(copy_as(source, "out.tif")) as written:
        assert_array_equal(written.asarray(), values)
        assert written.pages[0].extrasamples == (tifffile.EXTRASAMPLE[kind.upper()],)


def test_premultiplied_colour_is_divided_out_for_png(source, copy_as):
    values = np.full((2, 2, 4), (10, 20, 30, 51), np.uint8)
    tifffile.imwrite(source, values, photometric="rgb", extrasamples=["assocalpha"])
    assert Image.open(copy_as(source, "out.png")).getpixel((0, 0)) == (50, 100, 150, 51)


@pytest.mark.parametrize("shape", [(3, 9, 11), (5, 9, 3), (2, 4, 9, 11)])
def test_a_grey_stack_does_not_turn_into_colour(source, samples, copy_as, shape):
    values = samples(shape)
    tifffile.imwrite(source, values, photometric="minisblack")
    with tifffile.TiffFile(copy_as(source, "out.tif")) as written:
        assert_array_equal(written.asarray(), values)
        assert written.pages[0].samplesperpixel == 1


def test_axes_in_an_unusual_order_are_put_back(source, samples, copy_as):
    values = samples((9, 11, 5))
    tifffile.imwrite(source, values, metadata={"axes": "YXC"})
    assert_array_equal(read_picture(source).pixels, values.transpose(2, 0, 1))
    with tifffile.TiffFile(copy_as(source, "out.tif")) as written:
        assert_array_equal(written.asarray(), values)
        assert written.series[0].axes == "YXC"


@pytest.mark.parametrize("metadata", [{}, None])
def test_a_stack_saved_page_by_page(source, samples, copy_as, metadata):
    values = samples((5, 9, 11))
    with tifffile.TiffWriter(source) as writer:
        for plane in values:
            writer.write(plane, metadata=metadata)
    assert_array_equal(tifffile.imread(copy_as(source, "out.tif")), values)


@pytest.mark.parametrize("depth", [None, "float32"])
def test_imagej_hyperstack(source, samples, copy_as, depth):
    values = samples((2, 5, 3, 9, 11), "uint16")
    metadata = {"axes": "TZCYX", "spacing": 0.5, "unit": "um", "finterval": 2.5, "Info": "Zoë's"}
    tifffile.imwrite(source, values, imagej=True, resolution=(10, 5), metadata=metadata)
    assert read_picture(source).spacing == pytest.approx({"Z": 0.5, "Y": 0.2, "X": 0.1})
    with tifffile.TiffFile(copy_as(source, "out.tif", depth)) as written:
        assert_array_equal(written.asarray(), values)
        assert written.series[0].axes == metadata.pop("axes")
        assert written.imagej_metadata.items() >= metadata.items()
        assert written.pages[0].resolution == (10, 5)


def test_an_imagej_lookup_table_does_not_change_the_values(source, samples, copy_as):
    values, table = samples((9, 11)), samples((3, 256), "uint16")
    tifffile.imwrite(source, values, imagej=True, colormap=table)
    with tifffile.TiffFile(copy_as(source, "out.tif")) as written:
        assert_array_equal(written.asarray(), values)
        assert_array_equal(written.pages[0].colormap, table)


@pytest.mark.parametrize("depth", [None, "float32"])
@pytest.mark.parametrize("axes", ["CZYX", "ZCYX"])
def test_ome_stack(source, samples, copy_as, axes, depth):
    values = samples((2, 2, 9, 11), "uint16")
    sizes = {
        "PhysicalSizeX": 0.1,
        "PhysicalSizeY": 0.1,
        "PhysicalSizeZ": 400,
        "PhysicalSizeZUnit": "nm",
    }
    channels = {"Name": ["DAPI", "α-tubulin"]}  # noqa: RUF001
    tifffile.imwrite(
        source, values, ome=True, metadata={"axes": axes, "Channel": channels, **sizes}
    )
    assert read_picture(source).spacing == pytest.approx({"Z": 0.4, "Y": 0.1, "X": 0.1})
    with tifffile.TiffFile(copy_as(source, "out.ome.tif", depth)) as written:
        assert_array_equal(written.asarray(), values.astype(depth or "uint16"), strict=True)
        assert (written.series[0].kind, written.series[0].axes) == ("ome", axes)
        pixels = tifffile.xml2dict(written.ome_metadata)["OME"]["Image"]["Pixels"]
    assert pixels.items() >= sizes.items()
    assert [channel["Name"] for channel in pixels["Channel"]] == channels["Name"]


def test_an_ome_name_turns_an_imagej_stack_into_ome(source, samples, copy_as):
    metadata = {"axes": "ZYX", "spacing": 300, "unit": "nm"}
    tifffile.imwrite(source, samples((5, 9, 11)), imagej=True, metadata=metadata)
    with tifffile.TiffFile(copy_as(source, "out.ome.tif")) as written:
        pixels = tifffile.xml2dict(written.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["SizeZ"], pixels["PhysicalSizeZ"]) == (5, pytest.approx(0.3))


def test_further_images_are_not_dropped_in_silence(source, samples, copy_as):
    first = samples((9, 11))
    with tifffile.TiffWriter(source, ome=True) as writer:
        writer.write(first)
        writer.write(samples((9, 11)))
    with pytest.warns(UserWarning, match="first of the file's 2 images"):
        written = copy_as(source, "out.tif")
    assert_array_equal(read_picture(written).pixels, first)


@pytest.mark.parametrize(
    "options",
    [
        {"ome": True, "metadata": {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2}},
        {"imagej": True, "resolution": (5, 5), "metadata": {"unit": "um"}},
    ],
)
def test_enlarging_shrinks_the_pixel_size(source, samples, tmp_path, options):
    tifffile.imwrite(source, samples((9, 11)), **options)
    large = replace(read_picture(source).enlarged_metadata(2), pixels=samples((18, 22)))
    write_picture(large, tmp_path / "out.tif")
    written = read_picture(tmp_path / "out.tif")
    assert_array_equal(written.pixels, large.pixels)
    assert_allclose([written.spacing["Y"], written.spacing["X"]], 0.1)


def test_an_unknown_colour_space_is_refused(source, samples):
    tifffile.imwrite(source, samples((9, 11, 3)), photometric="cielab")
    with pytest.raises(FileError, match="CIELAB"):
        read_picture(source)
