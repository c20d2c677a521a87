"""denoise, upscale, estimate-psf, --psf auto, demo and info."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import lqdeconv as lq
from lqdeconv._tasks import blind


@pytest.fixture
def estimates(monkeypatch, kernel):
    """Stand in for the estimator with the true PSF, and list what it was given."""
    calls = []

    def find_blur(image, size, *options):
        calls.append((image, size))
        return blind.Blur("shake", np.pad(kernel, [((size - n) // 2,) * 2 for n in kernel.shape]))

    monkeypatch.setattr(blind, "find_blur", find_blur)
    return calls


def test_denoise(run, scene, rms):
    noisy = np.rint(np.random.default_rng(0).normal(scene, 10)).astype(np.uint8)
    Image.fromarray(noisy).save("noisy.png")
    (record,) = run("denoise noisy.png --json --compare both.png").records
    assert record["noise"] == pytest.approx(10, rel=0.25)
    assert rms(Image.open("noisy_denoised.png"), scene) < 0.85 * rms(noisy, scene)


@pytest.mark.parametrize(("flags", "spatial_ndim"), [("", 3), ("--spacing 1,1", 2)])
def test_denoise_takes_a_z_stack_as_a_volume(run, scene, rms, flags, spatial_ndim):
    stack = np.random.default_rng(0).normal(scene[:16, :16, 0], 10, (6, 16, 16)).astype(np.float32)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    run(f"denoise in.tif -o out.tif {flags}")
    assert rms(tifffile.imread("out.tif"), lq.denoise(stack, spatial_ndim=spatial_ndim)) < 0.05


def test_upscale_enlarges_pixels_alpha_and_resolution(run, scene, rms):
    small = np.rint(scene[::2, ::2]).astype(np.uint8)
    alpha = np.random.default_rng(0).integers(0, 256, small.shape[:2], np.uint8)
    Image.fromarray(np.dstack([small, alpha])).save("small.png", dpi=(100, 100))
    run("upscale small.png --factor 2 --compare both.png")
    large = Image.open("small_upscaled.png")
    bicubic = Image.fromarray(small).resize(large.size, Image.Resampling.BICUBIC)
    assert rms(np.asarray(large)[..., :3], scene) < rms(bicubic, scene)
    assert_array_equal(np.asarray(large)[..., 3], np.kron(alpha, np.ones((2, 2))))
    assert_allclose(large.info["dpi"], 200, atol=0.1)


def test_upscale_a_stack_with_a_psf(run, photo, rms):
    stack = photo[:12, :16].transpose(2, 0, 1).astype(np.float32)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TYX"})
    run("upscale in.tif --factor 3 --psf gaussian:1.2 -o out.tif")
    assert rms(tifffile.imread("out.tif")[1], lq.upscale(stack[1], 3, lq.psf.gaussian(1.2))) < 0.05


def test_an_estimated_psf_reads_back_to_what_auto_uses(run, photo, scene, kernel, estimates, rms):
    run("estimate-psf in.png --size 7")
    assert_array_equal(np.loadtxt("in_psf.txt")[1:-1], kernel)
    run("deblur in.png --psf in_psf.txt -o two_steps.png")
    run("deblur in.png --psf auto --psf-size 9 -o one_step.png --compare both.png")
    assert [size for _, size in estimates] == [7, 9]
    assert_array_equal(estimates[0][0], photo)
    for name in ("one_step.png", "two_steps.png"):
        assert rms(Image.open(name), scene) < rms(photo, scene) / 2


def test_estimate_psf_checks_its_files_before_the_work(refused, photo, estimates):
    np.save("stack.npy", np.zeros((5, 20, 20)))
    assert "must end in .txt" in refused("estimate-psf in.png -o psf.jpg")
    assert "already exists" in refused("estimate-psf in.png -o psf.txt")
    assert "not a stack of 5" in refused("estimate-psf stack.npy")
    assert not estimates


def test_demo_on_the_built_in_scene(run):
    (record,) = run("demo --json").records
    assert record["psnr_restored"] > record["psnr_blurred"] + 5
    assert Image.open("lqdeconv-demo.png").width > 1000


@pytest.mark.parametrize("name", ["demo.png", "demo.jpg"])
def test_demo_replaces_its_own_picture(run, photo, name):
    for _ in range(2):
        assert "PSNR" in run(f"demo in.png -o {name}").out


def test_demo_replaces_no_other_file(refused, photo):
    before = Path("in.png").read_bytes()
    assert "already exists" in refused("demo -o in.png")
    assert "is the input" in refused("demo in.png -o in.png")
    assert Path("in.png").read_bytes() == before


def test_info(run):
    (facts,) = run("info --json").records
    assert facts["simd"] == lq.build_info()["simd"]
    assert facts["fftw_calls"] == "direct"
    assert "FITS" in facts["formats"]
    assert facts["simd"] in run("info").out
