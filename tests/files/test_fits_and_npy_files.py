"""FITS and .npy: values and headers."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

from lqdeconv._files import FileError, read_picture, write_picture


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in.fits"


@pytest.mark.parametrize("name", ["out.fits", "out.fits.gz"])
@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint16", "int32", "float32", "float64"])
def test_values_and_header_are_kept(source, samples, copy_as, dtype, name):
    values = samples((9, 11), dtype)
    header = fits.Header([("OBJECT", "M31", "target"), ("HISTORY", "flat-fielded")])
    fits.writeto(source, values, header, checksum=True)
    written = copy_as(source, name)
    assert_array_equal(read_picture(written).pixels, values, strict=True)
    data, header = fits.getdata(written, header=True)
    assert_array_equal(data, values)
    assert (header["OBJECT"], header.comments["OBJECT"]) == ("M31", "target")
    assert list(header["HISTORY"]) == ["flat-fielded"]
    assert "CHECKSUM" not in header


def test_scaled_integers_are_not_scaled_twice(source, copy_as):
    unit = fits.PrimaryHDU(np.array([[0, 1, 2]], np.int16))
    unit.header.update(BSCALE=0.5, BZERO=100)
    unit.writeto(source)
    assert_array_equal(fits.getdata(copy_as(source, "out.fits")), [[100, 100.5, 101]])


@pytest.mark.parametrize(("dtype", "blank"), [("int16", 0), ("uint16", -32768), ("int16", 7)])
def test_blank_pixels_are_nan(source, dtype, blank):
    missing = max(blank, 0)
    fits.writeto(source, np.array([[5, missing, 9]], dtype), fits.Header([("BLANK", blank)]))
    assert_array_equal(read_picture(source).pixels, [[5, np.nan, 9]])


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_the_first_unit_with_an_image_is_used(source, samples, copy_as, kind):
    values = samples((9, 11), "int16")
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.0])])
    primary = fits.PrimaryHDU(header=fits.Header([("TELESCOP", "VLT")]))
    fits.HDUList([primary, table, kind(values, name="SCI")]).writeto(source)
    with pytest.warns(UserWarning, match="1 other unit"):
        written = copy_as(source, "out.fits")
    assert fits.getval(written, "TELESCOP") == "VLT"
    assert_array_equal(fits.getdata(written, "SCI"), values)


def test_a_file_with_no_image_is_refused(source):
    fits.PrimaryHDU().writeto(source)
    with pytest.raises(FileError, match="holds an image"):
        read_picture(source)


def test_enlarging_keeps_world_coordinates(source, samples, tmp_path):
    cards = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "CRPIX1": 3, "CRPIX2": 4.5}
    cards |= {"CRVAL1": 10, "CRVAL2": 40, "CD1_1": -0.01, "CD1_2": 0.002, "CD2_2": 0.01}
    cards |= {"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 0.01, "B_1_1": 0.02}
    fits.writeto(source, samples((9, 11)), fits.Header(cards))
    large = replace(read_picture(source).enlarged_metadata(3), pixels=samples((27, 33)))
    write_picture(large, tmp_path / "out.fits")
    before, after = (WCS(fits.getheader(path)) for path in (source, tmp_path / "out.fits"))
    assert_allclose(after.pixel_to_world_values(25, 19), before.pixel_to_world_values(8, 6))


@pytest.mark.parametrize("shape", [(7,), (9, 11), (9, 11, 1), (9, 11, 4), (2, 5, 9, 11)])
@pytest.mark.parametrize("dtype", ["int32", "float16", ">f8"])
def test_npy(tmp_path, samples, copy_as, shape, dtype):
    values = np.asfortranarray(samples(shape, dtype))
    np.save(tmp_path / "in.npy", values)
    written = np.load(copy_as(tmp_path / "in.npy", "out.npy"))
    assert_array_equal(written, values)
    assert written.dtype.name == values.dtype.name


@pytest.mark.parametrize("values", [[1j, 2], ["a"], [{}], 3.0, np.zeros((0, 4))])
def test_an_array_that_is_no_image_is_refused(tmp_path, values):
    np.save(tmp_path / "in.npy", values)
    with pytest.raises(FileError, match=r"real numbers|single number|empty"):
        read_picture(tmp_path / "in.npy")
