"""A DataArray comes back as one, with the values that its plain array gives."""

import numpy as np
import pytest

import lqdeconv as lq

xr = pytest.importorskip("xarray")

PSF = np.ones((3, 3))


@pytest.fixture
def image():
    values = np.random.default_rng(0).normal(100, 5, (2, 30, 30)).astype(np.float32)
    coordinates = {"y": np.arange(30) * 0.5, "x": np.arange(30) * 2.0, "exposure": ("t", [1, 2])}
    return xr.DataArray(values, coordinates, ("t", "y", "x"), "flux", {"units": "Jy"})


@pytest.mark.parametrize("lazy", [False, True])
def test_labels_are_kept(image, lazy):
    if lazy:
        pytest.importorskip("dask.array")
    source = image.chunk(t=1) if lazy else image
    for function, arguments in ((lq.deconvolve, [PSF]), (lq.denoise, [])):
        result = function(source, *arguments)
        assert result.chunks == source.chunks
        expected = image.copy(data=function(image.values, *arguments))
        xr.testing.assert_identical(result.compute(), expected)
    assert lq.estimate_noise(source) == pytest.approx(5, rel=0.15)


def test_a_new_type_is_not_saved_as_the_old(image):
    counts = image.astype(np.int16)
    counts.encoding["dtype"] = np.int16
    assert "dtype" not in lq.denoise(counts, dtype=np.float32).encoding
    assert counts.encoding["dtype"] == np.int16


def test_a_mask_is_matched_by_name(image):
    good = (image.x < 50) | (image.y > 3)
    assert good.dims == ("x", "y")
    expected = lq.deconvolve(image.values, PSF, mask=good.values.T)
    np.testing.assert_array_equal(lq.deconvolve(image, PSF, mask=good), expected)


def test_a_mask_for_other_coordinates_is_refused(image):
    with pytest.raises(ValueError, match="coordinates along 'x'"):
        lq.denoise(image, mask=(image > 0).sortby("x", ascending=False))
    with pytest.raises(ValueError, match="mask has dimensions"):
        lq.denoise(image, mask=(image > 0).rename(x="column"))


def test_a_fill_value_that_is_still_in_the_data_is_warned_of(image, recwarn):
    image.attrs |= {"_FillValue": -9999, "actual_range": (80, 120)}
    assert lq.denoise(image).attrs == {"units": "Jy", "_FillValue": -9999}
    image[:, 5:9, 5:9] = -9999
    assert lq.denoise(image, mask=image != image.attrs["_FillValue"]).min() > 80
    assert not recwarn
    with pytest.warns(UserWarning, match="_FillValue of -9999"):
        lq.denoise(image)
    assert "actual_range" in image.attrs
