"""Grids of PSFs on the command line, and the report in its summary."""

import json

import numpy as np
import tifffile
from PIL import Image

import lqdeconv as lq
from oracles import psnr
from scenes import fluorescence, widening_stars

SKY = widening_stars()[0]


def test_a_grid_is_measured_written_read_and_shown(run):
    tifffile.imwrite("sky.tif", SKY)
    (record,) = run("estimate-psf sky.tif --points --cells 2x4 -o psfs.tif --json").records
    assert record["cells"] == [2, 4]
    grid = lq.psf.from_points(SKY, cells=(2, 4))
    with tifffile.TiffFile("psfs.tif") as file:
        assert json.loads(file.pages.first.description)["lqdeconv_psf_grid"] == 1
        np.testing.assert_allclose(file.asarray()[0], grid.psfs)
    expected = lq.deconvolve(SKY, grid) / SKY.max()
    for name, flags in (
        ("read", "--psf psfs.tif --compare sheet.png"),
        ("measured", "--psf points:2x4"),
        ("streamed", "--psf psfs.tif --max-memory 220M"),
    ):
        (record,) = run(f"deblur sky.tif {flags} -o {name}.tif --json").records
        assert record["route"] == "counts"
        assert psnr(tifffile.imread(f"{name}.tif") / SKY.max(), expected) > 60
    tifffile.imwrite("one.tif", grid.psfs[0, 0])
    run("deblur sky.tif --psf one.tif -o one_out.tif --compare single.png")
    assert Image.open("sheet.png").size != Image.open("single.png").size


def test_a_microscopes_psf_follows_the_stacks_depth(run):
    stack = np.float32(fluorescence((12, 24, 24), np.ones((1, 1, 1)), kind="spots")[1])
    described = {"axes": "ZYX", "spacing": 0.5, "unit": "um"}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(8, 8), metadata=described)
    optics = "confocal:1.3,520,index=1.5,sample_index=1.35,depth=2,shape=5x7x7"
    run(f"deblur in.tif --psf {optics},cells=2 --method tikhonov -o out.tif")
    depths = [2 + 0.9 * 0.5 * plane for plane in (2.5, 8.5)]
    voxel, media = (0.5, 0.125, 0.125), {"index": 1.5, "sample_index": 1.35}
    grid = lq.psf.confocal(1.3, 0.52, voxel, depth=depths, shape=(5, 7, 7), **media)
    expected = lq.deconvolve(stack, grid, "tikhonov", spacing=voxel)
    np.testing.assert_allclose(tifffile.imread("out.tif"), expected, atol=1e-3 * stack.max())


def test_mistakes(refused):
    tifffile.imwrite("sky.tif", SKY)
    psfs = np.ones((1, 2, 2, 5, 5))
    psfs[0, 1, 0] = 0
    for name, version in (("empty", 1), ("later", 2)):
        tifffile.imwrite(f"{name}.tif", psfs, metadata={"lqdeconv_psf_grid": version})
    for line, status, words in (
        ("deblur sky.tif --psf empty.tif", 1, "cell (1, 0)"),
        ("deblur sky.tif --psf later.tif", 1, "version 2"),
        ("deblur sky.tif --psf points:3", 2, "ROWSxCOLUMNS"),
        ("deblur sky.tif --psf points:20x20", 1, "too few"),
        ("estimate-psf sky.tif --cells 2x2", 2, "only with --points"),
        ("estimate-psf sky.tif --points --cells 2x2 -o psfs.txt", 1, "ends in .tif"),
    ):
        assert words in refused(line, status)


def test_the_summary_holds_the_plans_report(run):
    np.save("sky.npy", SKY)
    plan = lq.Plan(SKY.shape, lq.psf.gaussian(1.5))
    plan(SKY)
    assert str(plan.last_report) in run("deblur sky.npy --psf gaussian:1.5").out


def test_a_grid_of_version_1_is_read(run):
    """As the manual describes it, and so as any release has written it."""
    psfs = np.array([[np.pad(lq.psf.gaussian(1), 4), lq.psf.gaussian(2)]])
    description = json.dumps({"lqdeconv_psf_grid": 1, "shape": [1, *psfs.shape]})
    planes = psfs.reshape(-1, *psfs.shape[2:])
    tifffile.imwrite("psfs.tif", planes, description=description, metadata=None)
    tifffile.imwrite("sky.tif", SKY)
    run("deblur sky.tif --psf psfs.tif --method tikhonov -o out.tif")
    expected = lq.deconvolve(SKY, lq.psf.Grid(psfs), "tikhonov")
    np.testing.assert_allclose(tifffile.imread("out.tif"), expected, atol=1e-3 * SKY.max())
