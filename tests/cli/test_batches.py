"""Many inputs."""

import os
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import lqdeconv as lq


@pytest.fixture(autouse=True)
def folder(photo):
    Path("shots").mkdir()
    for name in ("a.png", "b.PNG", "c.png", ".hidden.png", "notes.txt"):
        shutil.copy("in.png", f"shots/{name}")


def test_a_folder_reuses_one_plan(run, monkeypatch):
    plans, make_plan = [], lq.Plan
    monkeypatch.setattr(lq, "Plan", lambda *a, **k: plans.append(a) or make_plan(*a, **k))
    assert len(run("deblur shots --psf psf.txt -o out/sharp").out.splitlines()) == 3
    assert sorted(os.listdir("out/sharp")) == ["a.png", "b.PNG", "c.png"]
    assert len(plans) == 1


def test_files_of_different_forms_get_what_they_would_alone(run, photo):
    Image.fromarray(photo[:30, :40, 0]).save("shots/b.PNG")
    run("deblur shots --psf psf.txt -o out")
    for name in ("b.PNG", "c.png"):
        run(f"deblur shots/{name} --psf psf.txt -o {name}")
        assert_array_equal(Image.open(f"out/{name}"), Image.open(name))


def test_a_bad_file_does_not_stop_the_rest(run):
    Path("shots/b.PNG").write_bytes(b"")
    outcome = run("deblur shots --psf psf.txt -o out --json", status=1)
    assert sorted(os.listdir("out")) == ["a.png", "c.png"]
    assert ["error" in record for record in outcome.records] == [False, True, False]
    assert "b.PNG: the file is empty" in outcome.err
    assert "1 of 3 files failed" in outcome.err


def test_a_psf_in_the_folder_is_not_an_input(run):
    Image.new("L", (3, 3), 255).save("shots/psf.png")
    run("deblur shots --psf shots/psf.png -o out")
    assert "psf.png" not in os.listdir("out")


def test_a_depth_that_the_format_lacks_gives_tiff(run):
    run("deblur shots/a.png --psf psf.txt --depth 32 -o out/")
    assert os.listdir("out") == ["a.tif"]


@pytest.mark.parametrize("twin", ["a.png", "A.png"])
def test_two_inputs_never_share_an_output(refused, twin):
    shutil.copy("in.png", twin)
    assert "both be written" in refused(f"deblur shots {twin} --psf psf.txt -o out --force", 2)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("", "-o FOLDER"), ("-o out.png", "need a folder"), ("-o out --compare c.png", "one input")],
)
def test_many_inputs_need_a_folder(refused, flags, cause):
    assert cause in refused(f"deblur shots --psf psf.txt {flags}", 2)


def test_an_empty_folder(refused):
    Path("empty").mkdir()
    assert "no image files" in refused("deblur empty --psf psf.txt -o out")


def test_skipped_files_are_counted(run):
    Path("shots/d.CR3").write_bytes(b"raw")
    assert "skipped 2 file(s): 1 camera raw" in run("deblur shots --psf psf.txt -o out").err


def test_a_format_that_is_only_read_gives_png(run, photo):
    for name in ("a.avif", "d.avif"):
        Image.fromarray(photo).save(f"shots/{name}")
    run("deblur shots --psf psf.txt -o out")
    assert sorted(os.listdir("out")) == ["a.avif.png", "a.png", "b.PNG", "c.png", "d.png"]
