"""--psf points, moffat and causal, and estimate-psf --points."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from scipy import ndimage, signal

import lqdeconv as lq

WIENER = "--method wiener --snr 100 -o out.npy --force"


def spots(shape, sigma):
    points = np.zeros(shape)
    for share in (0.3, 0.7):
        points[(*(n // 2 for n in shape[:-2]), int(share * shape[-2]), int(share * shape[-1]))] = 1
    light = ndimage.gaussian_filter(points, sigma)
    return np.random.default_rng(0).poisson(100 + 2e4 * light / light.max()).astype(np.float32)


def restored(image, psf):
    return lq.deconvolve(image, psf, lq.Wiener(100))


def widths(psf):
    offsets = np.indices(psf.shape).reshape(psf.ndim, -1)
    return np.sqrt(np.diag(np.cov(offsets, aweights=psf.ravel(), ddof=0)))


def test_each_frame_is_restored_with_its_own_stars(run):
    frames = np.array([spots((60, 60), sigma) for sigma in (1.2, 2)])
    np.save("in.npy", frames)
    run(f"deblur in.npy --psf points --psf-size 15 {WIENER}")
    for result, frame in zip(np.load("out.npy"), frames, strict=True):
        assert_allclose(result, restored(frame, lq.psf.from_points(frame, 15)), atol=1)


def test_masked_stars_are_not_used(refused):
    np.save("in.npy", frame := spots((60, 60), 1.5))
    np.save("mask.npy", frame < 300)
    assert "found no isolated" in refused("deblur in.npy --psf points --mask mask.npy")


@pytest.mark.parametrize("shape", [(60, 60), (17, 40, 40)])
def test_points_in_tiles(run, shape):
    pytest.importorskip("dask")
    np.save("in.npy", frame := spots(shape, 1.5))
    run(f"deblur in.npy --psf points --max-memory 1GB {WIENER}")
    assert_allclose(np.load("out.npy"), restored(frame, lq.psf.from_points(frame)), atol=50)


def test_estimate_psf_saves_a_volume_for_each_channel(run, refused):
    sigmas = [(1.6, 1.2, 1.2), (2, 1.5, 1.5)]
    beads = np.stack([spots((21, 44, 44), sigma) for sigma in sigmas], axis=1)
    tifffile.imwrite("beads.tif", beads, imagej=True, metadata={"axes": "ZCYX"})
    run("estimate-psf beads.tif --points")
    for psf, sigma in zip(tifffile.imread("beads_psf.tif"), sigmas, strict=True):
        assert_allclose(widths(psf), sigma, rtol=0.05)
    assert run("deblur beads.tif --psf beads_psf.tif --method wiener").err == ""
    assert "ends in .tif" in refused("estimate-psf beads.tif --points -o psf.npy")


def test_estimate_psf_saves_a_plane_as_text_but_not_a_volume(run, refused):
    np.save("in.npy", spots((60, 60), 1.5))
    (record,) = run("estimate-psf in.npy --points --size 13 -o psf.txt --json").records
    assert record["size"] == 13
    assert_allclose(np.loadtxt("psf.txt"), lq.psf.gaussian(1.5), atol=1e-3)
    np.save("stack.npy", np.zeros((9, 9, 9)))
    assert "3-D PSF needs" in refused("estimate-psf stack.npy --points -o deep.txt")


@pytest.mark.parametrize("name", ["points", "widefield", "moffat:3"])
def test_a_file_comes_before_a_description(run, kernel, name):
    np.save("in.npy", frame := spots((40, 40), 1.5))
    Path("psf.txt").rename(name)
    run(f"deblur in.npy --psf {name} {WIENER}")
    assert_allclose(np.load("out.npy"), restored(frame, kernel), atol=1)


@pytest.mark.parametrize(("text", "beta"), [("3", 3), ("3,2.5", 2.5), ("3,beta=4", 4)])
def test_moffat(run, text, beta):
    np.save("in.npy", frame := spots((60, 60), 1.5))
    run(f"deblur in.npy --psf moffat:{text} {WIENER}")
    assert_allclose(np.load("out.npy"), restored(frame, lq.psf.moffat(3, beta)), atol=1)


@pytest.mark.parametrize("text", ["response.txt", "8,4,2,1"])
def test_a_causal_response_leaves_a_pulse_where_it_was(run, text):
    np.savetxt("response.txt", [8, 4, 2, 1])
    np.save("in.npy", signal.lfilter([8, 4, 2, 1], 15, np.eye(64)[20]))
    run(f"deblur in.npy --psf causal:{text} --method wiener --snr 1e6 -o out.npy")
    assert_allclose(np.load("out.npy"), np.eye(64)[20], atol=0.02)


@pytest.mark.usefixtures("photo")
@pytest.mark.parametrize(
    ("line", "cause", "status"),
    [
        ("deblur in.png --psf points", "found no isolated", 1),
        ("upscale in.png --psf points", "only to deblur", 2),
        ("deblur in.png --psf moffat", "moffat:FWHM[,BETA]", 2),
        ("deblur in.png --psf moffat:3,1", "beta", 2),
        ("deblur in.png --psf causal", "causal:FILE", 2),
        ("deblur in.png --psf causal:psf.txt", "one axis", 2),
        ("deblur in.png --psf causal:gone.txt", "no such file", 1),
    ],
)
def test_errors_name_the_cause(refused, line, cause, status):
    assert cause in refused(line, status)
