"""Zarr's axis names, no-data values and OME form, and what --force may delete."""

import asyncio
import errno
import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import lqdeconv as lq
from systems import STOPPING_SIGNALS, signal_main_thread

pytest.importorskip("dask")
zarr = pytest.importorskip("zarr")

DEBLUR = "deblur --psf gaussian:1 --method tikhonov"


def ome_image(name):
    """The pixels, and each axis's name and scale."""
    group = zarr.open_group(name, mode="r")
    (image,) = group.attrs.get("ome", group.attrs)["multiscales"]
    (level,) = image["datasets"]
    names = [axis["name"] for axis in image["axes"]]
    scale = level["coordinateTransformations"][0]["scale"]
    return group[level["path"]][...], list(zip(names, scale, strict=True))


def files_under(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("names", "order"),
    [
        ("y x band", (1, 2, 0)),
        ("lat time lon", (1, 0, 2)),
        ("x y z", (2, 1, 0)),
        ("a b wavelength", (1, 2, 0)),
    ],
)
def test_axes_are_found_by_name(run, smooth, kernel, names, order, version):
    planes, names = smooth(6, 20, 24), names.split()
    naming = (
        {"dimension_names": names} if version == 3 else {"attributes": {"_ARRAY_DIMENSIONS": names}}
    )
    zarr.create_array("in.zarr", data=planes.transpose(order), zarr_format=version, **naming)
    expected = lq.deconvolve(planes, kernel, "tikhonov").transpose(order)
    for name, load in (("out.zarr", zarr.open_array), ("out.npy", np.load)):
        run(f"deblur in.zarr --psf psf.txt --method tikhonov -o {name}")
        assert_allclose(load(name)[...], expected, atol=0.01)


def test_a_3d_psf_still_works_along_time(run, smooth):
    zarr.create_array("in.zarr", data=smooth(6, 20, 24), dimension_names=("time", "y", "x"))
    assert "taken as depth" in run(f"{DEBLUR} in.zarr --psf gaussian:1,1,1").err


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("dtype", "flags"), [("f4", ""), ("i2", ""), ("i2", "--depth 32")])
def test_xarray_sees_the_same_holes(run, smooth, version, dtype, flags):
    xarray = pytest.importorskip("xarray")
    image = smooth(30, 36).round()
    image[5:12, 8:20] = np.nan
    options = {"zarr_format": version, "consolidated": False}
    encoding = {"a": {"_FillValue": -9999, "dtype": dtype}}
    xarray.Dataset({"a": (("y", "x"), image)}).to_zarr("s.zarr", encoding=encoding, **options)
    run(f"{DEBLUR} s.zarr/a -o s.zarr/b.zarr {flags}")
    expected = np.where(
        np.isnan(image), np.nan, lq.deconvolve(image, lq.psf.gaussian(1), "tikhonov")
    )
    assert_allclose(xarray.open_zarr("s.zarr", **options)["b.zarr"], expected, atol=0.6)


def test_an_ome_name_gives_ome_zarr(copy, smooth):
    stack, sizes = smooth(5, 2, 20, 24, dtype="u2"), {"spacing": 300, "unit": "nm"}
    metadata = {"axes": "ZCYX", **sizes}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(0.01, 0.01), metadata=metadata)
    copy("in.tif -o out.ome.zarr")
    pixels, axes = ome_image("out.ome.zarr")
    assert_array_equal(pixels, stack.swapaxes(0, 1))
    assert [name for name, _ in axes] == list("czyx")
    assert_allclose([size for _, size in axes], [1, 0.3, 0.1, 0.1])


@pytest.mark.parametrize("source", ["in.ome.tif", "in.zarr"], ids=["0.4", "0.5"])
def test_ome_zarrs_own_reader_agrees(copy, smooth, source):
    reader, io = (pytest.importorskip(f"ome_zarr.{name}") for name in ("reader", "io"))
    from ome_zarr_models import open_ome_zarr

    stack = smooth(2, 5, 20, 24, dtype="u2")
    sizes = {"PhysicalSizeZ": 0.3, "PhysicalSizeY": 0.2, "PhysicalSizeX": 0.1}
    tifffile.imwrite("in.ome.tif", stack, metadata={"axes": "CZYX", **sizes})
    zarr.create_array("in.zarr", data=stack, dimension_names=tuple("czyx"))
    copy(f"{source} -o out.ome.zarr")
    (image,) = reader.Reader(io.parse_url("out.ome.zarr"))()
    assert_array_equal(image.data[0], stack)
    assert [axis["name"] for axis in image.metadata["axes"]] == list("czyx")
    scale = image.metadata["coordinateTransformations"][0][0]["scale"]
    assert scale == ([1, 0.3, 0.2, 0.1] if source == "in.ome.tif" else [1, 1, 1, 1])
    assert type(open_ome_zarr(zarr.open_group("out.ome.zarr"))).__name__ == "Image"


def test_a_pyramid_from_ome_zarrs_own_writer(copy, smooth):
    writer, reader, io = (pytest.importorskip(f"ome_zarr.{n}") for n in ("writer", "reader", "io"))
    stack, group = smooth(3, 32, 48, dtype="u2"), zarr.create_group("in.ome.zarr")
    writer.write_image(stack, group, axes="zyx")
    writer.write_labels((stack > 100).astype("u1"), group, "cells", axes="zyx")
    assert "'labels' is left out" in copy("in.ome.zarr").err
    (image,) = reader.Reader(io.parse_url("in_deblurred.ome.zarr"))()
    assert_array_equal(image.data, [stack])
    before = files_under("in.ome.zarr")
    assert "labels" in copy("in.ome.zarr -o in.ome.zarr --force", 1).err
    assert files_under("in.ome.zarr") == before


def test_colour_becomes_channels(copy, smooth):
    np.save("in.npy", smooth(20, 24, 3, dtype="u1"))
    copy("in.npy -o out.ome.zarr")
    assert_array_equal(ome_image("out.ome.zarr")[0], np.load("in.npy").transpose(2, 0, 1))


def test_positions_become_numbered_images(copy, smooth):
    images = [*smooth(2, 20, 24, dtype="u2"), smooth(16, 18, dtype="u1")]
    with tifffile.TiffWriter("in.ome.tif") as writer:
        for image in images:
            writer.write(image)
    copy("in.ome.tif -o out.ome.zarr")
    copy("in.ome.tif -o out.ome.zarr --force")
    assert "only a part" in copy("out.ome.zarr/0 -o out.ome.zarr --force", 1).err
    for number, image in enumerate(images):
        assert_array_equal(ome_image(f"out.ome.zarr/{number}")[0], image)


@pytest.mark.parametrize("other", ["labels/cells", "second", "0/notes.txt", "notes.txt"])
def test_force_deletes_nothing_but_an_image(copy, smooth, other):
    np.save("in.npy", smooth(20, 24))
    copy("in.npy -o s.ome.zarr")
    copy("s.ome.zarr -o s.ome.zarr --force")
    if other.endswith(".txt"):
        Path("s.ome.zarr", other).write_text("mine")
    else:
        zarr.open_group("s.ome.zarr").create_array(other, shape=(4,), dtype="u1")
    before = files_under("s.ome.zarr")
    assert other.split("/")[0] in copy("in.npy -o s.ome.zarr --force", 1).err
    assert files_under("s.ome.zarr") == before


@pytest.mark.parametrize("number", STOPPING_SIGNALS)
def test_a_signal_while_the_store_is_made_leaves_nothing(run, smooth, monkeypatch, number):
    np.save("in.npy", smooth(20, 24))
    write, finished = zarr.storage.LocalStore.set, threading.Event()

    async def slow_write(*arguments):
        signal_main_thread(number)
        await asyncio.sleep(0.1)
        await write(*arguments)
        finished.set()

    monkeypatch.setattr(zarr.storage.LocalStore, "set", slow_write)
    monkeypatch.setattr(zarr.storage.LocalStore, "set_if_not_exists", slow_write)
    previous = signal.signal(number, signal.SIG_DFL)  # Background jobs ignore some.
    try:
        assert number.name in run(f"{DEBLUR} in.npy -o out.zarr", 128 + number).err
    finally:
        signal.signal(number, previous)
    assert finished.wait(5)
    assert os.listdir() == ["in.npy"]


def test_a_full_disk_leaves_no_late_chunk(copy, smooth, monkeypatch):
    np.save("in.npy", smooth(8, 1100))
    write = zarr.storage.LocalStore.set

    async def failing_write(store, key, *arguments):
        if key == "c/0/0":
            raise OSError(errno.ENOSPC, "No space left on device")
        await asyncio.sleep(0.1 * key.startswith("c/"))
        await write(store, key, *arguments)

    monkeypatch.setattr(zarr.storage.LocalStore, "set", failing_write)
    assert "out.zarr: no space left" in copy("in.npy -o out.zarr", 1).err
    time.sleep(0.2)
    assert sorted(os.listdir()) == ["in.npy", "point.npy"]
