"""Files restored in tiles. The oracle is the same command run in memory."""

import asyncio
import os
import re
import socket
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import lqdeconv as lq

pytest.importorskip("dask")
zarr = pytest.importorskip("zarr")

from lqdeconv._calls.tiled.tiler import Tiler  # noqa: E402
from lqdeconv._cli.streaming import tiling  # noqa: E402

DEBLUR = "deblur --psf gaussian:1 --method tikhonov --threads 2"


@pytest.fixture
def tiled(run, monkeypatch):
    """Run a command on tiles of at most 96 x 112, as a tight --max-memory would."""

    def small_tiles(budget, limit, workers):
        frame = budget.tilers[0].axes.frame
        return tiling.Tiling(tuple(map(min, frame, (32, 96, 112))), (32, 64, 80), workers)

    monkeypatch.setattr(tiling.Budget, "tiling", small_tiles)
    return lambda line, status=0: run(f"{line} --max-memory 1GB", status)


def picture(shape, dtype=np.uint8):
    random = np.random.default_rng(0)
    smooth = ndimage.uniform_filter(random.standard_normal(shape), 5)
    return np.clip(128 + 30 * smooth / smooth.std() + random.normal(0, 3, shape), 0, 255).astype(
        dtype
    )


def assert_agree(result, expected):
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    assert np.abs(result.astype(float) - expected).max() <= 1


def leftovers():
    return list(Path().glob(".lqdeconv*"))


@pytest.mark.parametrize(
    ("pixels", "flags"),
    [
        (picture((150, 230), np.float32), "--boundary periodic"),
        (np.asfortranarray(picture((150, 230, 3), ">u2")), "--depth 32"),
        (picture((3, 40, 50)), ""),
        (picture((700,), np.float64), ""),
        (picture((50, 40, 130), np.float32), "--psf gaussian:1,1,1"),
    ],
    ids=["periodic", "fortran colour", "whole frames", "signal", "volume"],
)
def test_npy(run, tiled, pixels, flags):
    np.save("in.npy", pixels)
    expected = run(f"{DEBLUR} in.npy {flags} -o whole.npy --json").records[0]
    record = tiled(f"{DEBLUR} in.npy {flags} -o tiled.npy --json").records[0]
    assert_agree(np.load("tiled.npy"), np.load("whole.npy"))
    assert record["noise"] == pytest.approx(expected["noise"])


RGB = {"photometric": "rgb"}


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((150, 230), {"byteorder": ">", "resolution": (300, 300)}),
        ((150, 230), {"compression": "lzw", "rowsperstrip": 7, "photometric": "miniswhite"}),
        ((150, 230, 4), {"tile": (48, 64), "compression": "zlib", "extrasamples": [2], **RGB}),
        ((150, 230, 3), {"tile": (64, 64), "compression": "jpeg", **RGB}),
        ((2, 3, 150, 130), {"tile": (32, 32), "planarconfig": "separate", **RGB}),
        ((2, 2, 100, 130), {"imagej": True, "metadata": {"axes": "ZCYX", "spacing": 2}}),
        ((2, 100, 130), {"ome": True, "tile": (32, 32), "metadata": {"axes": "TYX"}}),
        ((100, 130, 5), {"metadata": {"axes": "YXZ"}, "photometric": "minisblack"}),
    ],
    ids=["raw", "strips", "alpha", "jpeg", "planar", "imagej", "ome", "depth last"],
)
def test_tiff(run, tiled, shape, options):
    tifffile.imwrite(
        "in.tif", picture(shape, "u1" if "compression" in options else "u2"), **options
    )
    run(f"{DEBLUR} in.tif -o whole.tif")
    tiled(f"{DEBLUR} in.tif -o tiled.tif")
    with tifffile.TiffFile("tiled.tif") as result, tifffile.TiffFile("whole.tif") as expected:
        assert_agree(result.asarray(), expected.asarray())
        assert result.series[0].axes == expected.series[0].axes
        assert result.pages[0].is_tiled == ("tile" in options)
        for name in ("description", "resolution", "photometric", "extrasamples"):
            assert getattr(result.pages[0], name) == getattr(expected.pages[0], name)


@pytest.mark.parametrize("shape", [(100, 130), (90, 100)], ids=["tiles", "whole frames"])
def test_tiff_written_page_by_page_and_a_mask(run, tiled, shape):
    for plane in picture((2, *shape)):
        tifffile.imwrite("in.tif", plane, append=True)
    np.save("mask.npy", np.random.default_rng(1).random(shape) > 0.02)
    run("denoise in.tif --method tikhonov --mask mask.npy -o whole.npy")
    tiled("denoise in.tif --method tikhonov --mask mask.npy -o tiled.npy")
    assert_agree(np.load("tiled.npy"), np.load("whole.npy"))


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_is_one_image_and_keeps_its_attributes(run, tiled, version):
    pixels = picture((150, 230))
    zarr.create_array("in.zarr", data=pixels, chunks=(70, 70), zarr_format=version).attrs["a"] = 1
    expected = lq.deconvolve(pixels, lq.psf.gaussian(1), "tikhonov")
    run(f"{DEBLUR} in.zarr")
    tiled(f"{DEBLUR} in.zarr -o in_deblurred.zarr --force")
    result = zarr.open_array("in_deblurred.zarr")
    assert_agree(result[...], expected)
    assert (result.attrs["a"], result.metadata.zarr_format) == (1, version)
    assert not leftovers()


def test_ome_zarr_gives_its_axes_and_spacing(tiled):
    pixels = picture((2, 10, 40, 130))
    axes = [{"name": name} for name in "czyx"]
    scale = [{"type": "scale", "scale": [1, 3, 1, 1]}]
    levels = [{"path": path, "coordinateTransformations": scale} for path in "01"]
    attributes = {"ome": {"multiscales": [{"axes": axes, "datasets": levels}]}}
    group = zarr.create_group("in.zarr", attributes=attributes)
    group.create_array("0", shape=pixels.shape, dtype=pixels.dtype)[:] = pixels
    tiled("denoise in.zarr --method tikhonov -o out.zarr")
    result = zarr.open_group("out.zarr")
    assert_agree(
        result["0"][...], lq.denoise(pixels, "tikhonov", spatial_ndim=3, spacing=(3, 1, 1))
    )
    assert result.attrs["ome"]["multiscales"] == [{"axes": axes, "datasets": levels[:1]}]


def test_the_least_memory_that_is_asked_for_is_enough(run, refused):
    pixels = picture((100, 500), np.float32)
    pixels[:, 50:450] = np.nan
    np.save("in.npy", pixels)
    line = "denoise in.npy --method tikhonov --noise 50 --threads 1 --max-memory"
    least = int(re.search(r"at least (\d+)MB", refused(f"{line} 1MB"))[1])
    tracemalloc.start()
    try:
        run(f"{line} {least}MB")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < least * 1e6 - tiling._PROGRAM_BYTES


@pytest.mark.parametrize("name", ["out.npy", "out.tif", "out.zarr"])
def test_an_interrupted_run_leaves_nothing(tiled, monkeypatch, name):
    np.save("in.npy", picture((150, 230)))
    restore, seen = Tiler.restore, []

    def interrupted(*arguments, **options):
        seen.append(os.path.exists(name))
        if len(seen) > 3:
            raise KeyboardInterrupt
        return restore(*arguments, **options)

    monkeypatch.setattr(Tiler, "restore", interrupted)
    tiled(f"{DEBLUR} in.npy -o {name}", 130)
    assert not any(seen)
    assert os.listdir() == ["in.npy"]


def test_a_damaged_tile_is_named_and_the_old_output_stays(tiled):
    tifffile.imwrite("in.tif", picture((150, 230)), tile=(32, 32), compression="zlib")
    with tifffile.TiffFile("in.tif") as tiff, open("in.tif", "r+b") as file:
        file.seek(tiff.pages[0].dataoffsets[20])
        file.write(bytes(50))
    Path("out.tif").write_text("old")
    assert "in.tif: truncated or damaged" in tiled(f"{DEBLUR} in.tif -o out.tif --force", 1).err
    assert (Path("out.tif").read_text(), leftovers()) == ("old", [])


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("in.png --max-memory 1G", 1, "only zarr, .npy and TIFF"),
        ("in.npy --max-memory 1G -o out.png", 1, "only .zarr, .npy and .tif"),
        ("in.npy --max-memory 1G --depth 8", 1, "no white level"),
        ("in.npy --max-memory lots", 2, "expected a size"),
        ("in.npy --max-memory 1G --linear", 2, "--linear cannot work in tiles"),
        ("in.npy --max-memory 1G --psf auto", 2, "--psf auto cannot work in tiles"),
        ("in.npy -o notes.zarr --force", 1, "not a zarr store"),
        ("group.zarr", 1, "name one of the arrays"),
    ],
)
def test_refusals(refused, photo, flags, status, words):
    np.save("in.npy", picture((20, 20), np.float32))
    os.mkdir("notes.zarr")
    zarr.create_group("group.zarr")
    assert words in refused(f"{DEBLUR} {flags}", status)


def test_on_a_cluster_with_a_slow_network(run, tiled, monkeypatch):
    distributed = pytest.importorskip("distributed")
    gather, fetched = distributed.Client._gather, set()

    async def slow_gather(client, futures):
        assert futures[0].key not in fetched, "a download was started again"
        fetched.add(futures[0].key)
        await asyncio.sleep(0.3)
        return await gather(client, futures)

    monkeypatch.setattr(distributed.Client, "_gather", slow_gather)
    np.save("in.npy", picture((150, 230)))
    run(f"{DEBLUR} in.npy -o whole.npy")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, processes=False, **options) as cluster:
        tiled(f"{DEBLUR} in.npy -o tiled.npy --scheduler {cluster.scheduler_address}")
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 6
    assert_agree(np.load("tiled.npy"), np.load("whole.npy"))


def test_a_scheduler_that_does_not_answer(refused, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("lqdeconv._cli.streaming.cluster._CONNECT_SECONDS", 0.2)
    np.save("in.npy", picture((20, 20)))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "cannot connect" in refused(f"{DEBLUR} in.npy --scheduler {address}")
