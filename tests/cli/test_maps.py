"""GeoTIFF. GDAL writes the inputs and reads the outputs."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import lqdeconv as lq
from lqdeconv._cli.streaming import tiling

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

NORTH_UP = rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
TURNED = rasterio.Affine(28, 7, 5e5, 6, -29, 4e6)
HOLE = np.zeros((40, 48), bool)
HOLE[10:20, 15:30] = HOLE[0, :5] = True


def save(bands, tags=None, **options):
    count, height, width = bands.shape
    options = {"crs": "EPSG:32633", "transform": NORTH_UP} | options
    with rasterio.open(
        "in.tif", "w", "GTiff", width, height, count, dtype=bands.dtype, **options
    ) as file:
        file.update_tags(**tags or {})
        file.write(bands)


@pytest.mark.parametrize(
    ("dtype", "mark"),
    [("f4", -9999), ("f4", np.nan), ("f4", float(np.finfo("f4").min)), ("i2", -32768), ("u1", 0)],
)
def test_no_data_is_masked_and_put_back(run, smooth, either_way, dtype, mark):
    image = smooth(40, 48, dtype=dtype)
    save(np.where(HOLE, mark, image).astype(dtype)[None], nodata=mark, endianness="big")
    assert not run(f"deblur in.tif --psf gaussian:1 --method tikhonov -o out.tif {either_way}").err
    expected = lq.deconvolve(image, lq.psf.gaussian(1), "tikhonov", mask=~HOLE)
    with rasterio.open("out.tif") as file:
        assert (file.crs.to_epsg(), file.transform) == (32633, NORTH_UP)
        assert_array_equal(file.read_masks(1) == 0, HOLE)
        assert_allclose(file.read(1)[~HOLE], expected[~HOLE], atol=1)


@pytest.mark.parametrize("flags", ["", "--max-memory 1GB"])
def test_bands_and_tiles_with_no_data_at_all(run, smooth, monkeypatch, flags):
    small = tiling.Tiling((1, 48, 48), (1, 48, 48), 1)
    monkeypatch.setattr(tiling.Budget, "tiling", lambda *_: small)
    bands = smooth(2, 96, 144, dtype="i2")
    bands[0], bands[1, :, :100] = -1, -1
    save(bands, nodata=-1, tiled=True, blockxsize=16, blockysize=16, sparse_ok=True)
    run(f"deblur in.tif --psf gaussian:0.5 --method tikhonov -o out.tif {flags}")
    with rasterio.open("out.tif") as file:
        assert_array_equal(file.read_masks() == 0, bands == -1)
        assert_allclose(file.read(), bands, atol=12)


def test_a_dark_pixel_does_not_become_no_data(run):
    image = np.ones((1, 40, 48), np.uint8)
    image[0, 18:22, 20:24] = 200
    save(image, nodata=0)
    run("deblur in.tif --psf gaussian:1.5 --method wiener --snr 1000 -o out.tif")
    assert tifffile.imread("out.tif").min() == 1


def test_another_depth_gets_a_mark_that_it_can_hold(copy, smooth):
    save(np.where(HOLE, np.float32(-9999), smooth(40, 48))[None], nodata=-9999)
    copy("in.tif --depth 8 -o out.tif")
    with rasterio.open("out.tif") as file:
        assert_array_equal(file.read_masks(1) == 0, HOLE)
        assert_allclose(file.read(1)[~HOLE], smooth(40, 48)[~HOLE], atol=0.51)


@pytest.mark.parametrize("anchor", ["Area", "Point"])
@pytest.mark.parametrize("transform", [NORTH_UP, TURNED], ids=["north up", "turned"])
def test_upscale_keeps_the_place(run, smooth, transform, anchor):
    image = np.where(HOLE, np.float32(-1), smooth(40, 48))
    save(image[None], {"AREA_OR_POINT": anchor}, transform=transform, nodata=-1)
    run("upscale in.tif --factor 3 -o out.tif")
    with rasterio.open("out.tif") as file:
        assert_allclose(
            file.xy(3 * 7 + 1, 3 * 40 + 1), rasterio.transform.xy(transform, 7, 40), 1e-12
        )
        assert_array_equal(file.read_masks(1) == 0, HOLE.repeat(3, 0).repeat(3, 1))
        assert file.read(1, masked=True).min() > 30


def test_upscale_keeps_a_satellites_camera_model(run, smooth):
    def term(number):
        return np.eye(20)[number].tolist()

    model = rasterio.rpc.RPC(
        0, 100, 45, 1, term(0), term(2), 19, 20, 9, 1, term(0), term(1), 23, 24
    )
    save(smooth(1, 40, 48), rpcs=model, transform=None)
    run("upscale in.tif -o out.tif")
    places = []
    for name in ("in.tif", "out.tif"):
        with rasterio.open(name) as file, rasterio.transform.RPCTransformer(file.rpcs) as camera:
            places.append(camera.rowcol(9.3, 45.2, 0, op=float))
    assert_allclose(places[1], np.multiply(places[0], 2))


def test_band_metadata_is_kept_unless_it_is_stale(copy, smooth):
    save(smooth(1, 40, 48, dtype="u2"))
    with rasterio.open("in.tif", "r+") as file:
        file.scales, file.descriptions = [0.01], ["höhe"]
        file.update_tags(1, STATISTICS_MAXIMUM="150")
    assert "statistics" in copy("in.tif -o same.tif").err
    assert "scale" in copy("in.tif --depth 8 -o scaled.tif").err
    with rasterio.open("same.tif") as same, rasterio.open("scaled.tif") as scaled:
        assert (same.scales, same.descriptions, same.tags(1)) == ((0.01,), ("höhe",), {})
        assert scaled.scales == (1,)


def test_infrared_is_not_taken_for_alpha(run, smooth):
    bands = smooth(4, 40, 48, dtype="u2")
    save(bands, photometric="rgb", alpha="unspecified")
    run("deblur in.tif --psf gaussian:1 --method tikhonov -o out.tif")
    with rasterio.open("out.tif") as file:
        assert [each.name for each in file.colorinterp] == ["red", "green", "blue", "undefined"]
        assert_allclose(
            file.read(4), lq.deconvolve(bands[3], lq.psf.gaussian(1), "tikhonov"), atol=1
        )


def test_another_format_says_what_it_loses(copy, smooth):
    save(smooth(1, 40, 48, dtype="u1"), nodata=0)
    warnings = copy("in.tif -o out.png").err
    assert "georeferencing" in warnings
    assert "0 means no data" in warnings


def test_a_world_file_is_not_dropped_in_silence(copy, smooth, either_way):
    tifffile.imwrite("in.tif", smooth(40, 48))
    Path("in.tfw").write_text("30\n0\n0\n-30\n500015\n3999985\n")
    with rasterio.open("in.tif") as file:
        assert file.transform == NORTH_UP
    assert "in.tfw says is left out" in copy(f"in.tif {either_way}").err


def test_no_data_is_no_part_of_an_estimated_psf(run):
    stars = np.zeros((1, 60, 60), np.float32)
    stars[0, [15, 45, 20], [15, 20, 45]] = 1e5
    stars = ndimage.gaussian_filter(stars, 1.2)
    stars += np.random.default_rng(0).normal(100, 1, stars.shape)
    stars[0, :, 28:34] = stars[0, 43:46, 43:46] = 65535
    save(stars, nodata=65535)
    run("estimate-psf in.tif --points --size 9 -o psf.npy")
    expected = ndimage.gaussian_filter(np.pad([[1.0]], 4), 1.2, mode="constant")
    assert_allclose(np.load("psf.npy"), expected, atol=2e-3)


def test_upscale_enlarges_the_holes(run, smooth):
    save(np.where(HOLE, np.float32(-9999), smooth(40, 48))[None], nodata=-9999)
    run("upscale in.tif -o out.tif")
    with rasterio.open("out.tif") as file:
        assert_array_equal(file.read_masks(1) == 0, np.kron(HOLE, np.ones((2, 2))))
        binned = file.read(1).reshape(40, 2, 48, 2).mean(axis=(1, 3))
    assert_allclose(binned[~HOLE], smooth(40, 48)[~HOLE], atol=5)


def test_a_mask_band_is_named(copy, smooth, either_way):
    save(smooth(1, 40, 48))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open("in.tif", "r+") as file:
        file.write_mask(~HOLE)
    assert "mask band" in copy(f"in.tif {either_way}").err
    assert "would lose" in copy(f"in.tif -o in.tif --force {either_way}", 1).err
