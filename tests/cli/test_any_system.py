"""What Windows makes hard: open and read-only files, wildcards, code pages and closed pipes."""

import errno
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile

from lqdeconv._cli import main
from lqdeconv._files.regions import raw
from systems import only_on_windows

UNCHANGED = ["--psf", "point.npy", "--method", "inverse", "--boundary", "periodic"]
STREAMED = ["--max-memory", "1G"]


@pytest.fixture(autouse=True)
def values(in_empty_folder, smooth):
    np.save("point.npy", np.ones((1, 1)))
    np.save("in.npy", values := smooth(20, 24, dtype=np.uint8))
    return values


def hidden_files():
    return [name for name in os.listdir() if name.startswith(".")]


@pytest.mark.parametrize(
    ("suffix", "flags"),
    [(suffix, []) for suffix in (".png", ".tif", ".ome.tif", ".fits", ".fits.gz", ".npy", ".bmp")]
    + [(suffix, STREAMED) for suffix in (".tif", ".npy", ".zarr")],
)
def test_a_file_of_any_name_is_written_replaced_by_its_result_and_read(values, suffix, flags):
    os.mkdir("été 写真")
    path = os.path.join("été 写真", f"Ångström №1{suffix}")
    assert main(["deblur", "in.npy", "-o", path, *UNCHANGED, *flags]) == 0
    assert main(["deblur", path, "-o", path, "--force", *UNCHANGED, *flags]) == 0
    assert main(["deblur", path, "-o", "out.npy", *UNCHANGED, *flags]) == 0
    assert np.array_equal(np.load("out.npy"), values)
    assert len(os.listdir("été 写真")) == 1


def test_a_pipe_with_a_narrow_code_page_gets_escapes():
    os.rename("in.npy", "é写.npy")
    command = [sys.executable, "-m", "lqdeconv", "deblur", "é写.npy", *UNCHANGED]
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, env=narrow, check=True)
    assert done.stdout.startswith(b"\xe9\\u5199.npy -> ")
    assert Path("é写_deblurred.npy").exists()


def test_a_reader_that_has_gone_gets_no_complaint():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "lqdeconv", "info"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


def test_regions_are_read_by_many_threads_and_leave_the_stream_where_it_was():
    stored = np.arange(200 * 300, dtype=np.int32).reshape(200, 300)
    stored.tofile("raw")
    found = {}
    with open("raw", "rb", buffering=0) as stream:
        stream.seek(8)
        array = raw.RawArray(stream.fileno(), 0, stored.shape, stored.dtype)

        def read(left):
            found[left] = array.read((slice(0, 200), slice(left, left + 50)))

        threads = [threading.Thread(target=read, args=[left]) for left in range(0, 300, 50)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert stream.tell() == 8
    assert np.array_equal(np.hstack([found[left] for left in sorted(found)]), stored)


@pytest.mark.parametrize("output", ["out.npy", "out.tif"])
def test_a_disk_that_fills_up_between_tiles_leaves_nothing(copy, monkeypatch, output):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(raw, "write_at", full)
    assert f"{output}: no space left" in copy(f"in.npy -o {output} --max-memory 1G", 1).err
    assert sorted(os.listdir()) == ["in.npy", "point.npy"]


@only_on_windows("elsewhere an open file can be replaced")
def test_an_output_that_is_open_elsewhere_is_kept_and_the_cause_named(copy):
    Path("out.tif").write_bytes(b"old")
    with open("out.tif", "rb"):
        assert "another program has it open" in copy("in.npy -o out.tif --force", 1).err
    assert (Path("out.tif").read_bytes(), hidden_files()) == (b"old", [])


def test_an_output_that_is_open_for_a_moment_is_replaced(copy, values, monkeypatch):
    Path("out.tif").write_bytes(b"old")
    with open("out.tif", "rb") as scanner:
        closing = threading.Timer(0.1, scanner.close)
        monkeypatch.setattr(os, "fsync", lambda _: closing.start())
        copy("in.npy -o out.tif --force")
    assert np.array_equal(tifffile.imread("out.tif"), values)


@only_on_windows("elsewhere a read-only file can be replaced")
def test_a_read_only_output_is_refused(copy):
    Path("out.tif").write_bytes(b"old")
    os.chmod("out.tif", stat.S_IREAD)
    if os.access("out.tif", os.W_OK):
        pytest.skip("this file system does not keep the flag")
    assert "out.tif: is read-only" in copy("in.npy -o out.tif --force", 1).err
    assert hidden_files() == []


@only_on_windows("elsewhere the shell expands them")
def test_wildcards_are_expanded(copy, values):
    os.mkdir("day[1]")
    for name in ("a.npy", "b.npy", "long.npy"):
        np.save(f"day[1]/{name}", values)
    copy("day[1]/?.npy -o out")
    assert sorted(os.listdir("out")) == ["a.npy", "b.npy"]
    assert "*.png: no such file" in copy("*.png -o out.png", 1).err
