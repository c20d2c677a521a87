"""Help, missing packages, the terminal and signals."""

import io
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import lqdeconv as lq
from lqdeconv._cli.batch import progress
from lqdeconv._cli.parser import build_parser
from systems import STOPPING_SIGNALS, not_on_windows

WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["PIL", "tifffile", "imagecodecs", "tqdm", "astropy"]))
from lqdeconv._cli import main
print([main(line.split()) for line in sys.argv[1:]])
"""


@pytest.mark.parametrize("name", ["deblur", "denoise", "estimate-psf", "upscale", "demo", "info"])
def test_the_examples_in_the_help_are_valid(run, name):
    examples = run(f"{name} --help").out.split("examples:\n")[1].splitlines()
    assert examples
    for example in examples:
        assert build_parser().parse_args(example.split()[1:]).command == name


def test_python_dash_m():
    command = [sys.executable, "-m", "lqdeconv", "deblur", "gone.png", "--psf", "disk:2"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == "lqdeconv: error: gone.png: no such file or directory\n"


def test_without_the_extras(photo):
    np.save("in.npy", photo)
    working = ["--help", "info", "deblur in.npy --psf psf.txt"]
    failing = ["deblur in.png --psf psf.txt", "denoise in.npy -o a.fits", "demo"]
    command = [sys.executable, "-c", WITHOUT_EXTRAS, *working, *failing]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.endswith("[0, 0, 0, 1, 1, 1]\n")
    advice = [line.split("pip install ")[1] for line in done.stderr.splitlines()]
    assert advice == ["Pillow imagecodecs", "astropy", "Pillow imagecodecs"]


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_shows_on_a_terminal_only(run, photo, monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_SHOWING", 0)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", screen)
        run("deblur in.png --psf psf.txt")
    assert ("%|" in screen.getvalue()) == terminal


@pytest.mark.parametrize("number", STOPPING_SIGNALS)
def test_a_signal_while_writing_leaves_no_file(run, photo, monkeypatch, number):
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(number))
    previous = signal.signal(number, signal.SIG_DFL)  # Background jobs ignore some.
    try:
        outcome = run("deblur in.png --psf psf.txt", 128 + number)
    finally:
        signal.signal(number, previous)
    assert outcome.err.endswith(f" by {number.name}\n")
    assert sorted(os.listdir()) == ["in.png", "psf.txt"]


@not_on_windows("it has no SIGHUP")
def test_under_nohup_a_hangup_stops_nothing(run, photo, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGHUP))
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        run("deblur in.png --psf psf.txt")
    finally:
        signal.signal(signal.SIGHUP, previous)


@not_on_windows("a process cannot limit the size of its files")
@pytest.mark.parametrize(
    "output",
    [
        "a.npy",
        "a.tif",
        "a.fits",
        "a.fits.gz",
        "a.zarr",
        "a.tif --max-memory 1G",
        "a.npy --max-memory 1G",
    ],
)
def test_a_write_that_the_system_refuses_names_the_cause(refused, smooth, output):
    import resource

    np.save("in.npy", smooth(90, 90))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        error = refused(f"denoise in.npy --method tikhonov -o {output}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert error == f"lqdeconv: error: {output.split()[0]}: file too large\n"
    assert os.listdir() == ["in.npy"]


def test_running_out_of_memory_is_one_line(refused, photo, monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(lq, "Plan", fail)
    assert "in.png: not enough memory" in refused("deblur in.png --psf psf.txt")
