"""Channels with no fine detail are solved on a smaller grid, and others are not."""

import dataclasses
import functools
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import lqdeconv as lq
from lqdeconv._base.native import core
from lqdeconv._methods.photograph import PHOTOGRAPH
from lqdeconv._survey.blur import Blur
from lqdeconv.reference import _halving
from oracles import assert_same_picture, observe, psnr, random
from scenes import BLURS, as_bytes, lettering, report_on

FULL_SIZE = dataclasses.replace(PHOTOGRAPH, halves=False)
WIDE = lq.psf.gaussian(3)


@functools.cache
def case(name, blur, noise=0.01):
    sharp = np.pad(
        getattr(data, name)() / 255, [(0, 150), (0, 0), (0, 0)][: 2 + (name != "camera")], "reflect"
    )
    psf = WIDE if blur == "wide" else BLURS[blur]
    truth, y = observe(sharp[:401, :407], psf, noise)
    return truth, y.astype(np.float32), psf


@pytest.mark.parametrize(
    ("name", "blur", "reductions"),
    [("camera", "wide", (2, 2)), ("chelsea", "wide", (2, 2)), ("chelsea", "shake", (1, 2))],
)
def test_a_smaller_grid_costs_next_to_nothing(name, blur, reductions):
    truth, y, psf = case(name, blur)
    report = report_on(y, psf)
    assert (report.reduction, report.colour_reduction) == reductions
    assert "1/2 size" in str(report)
    assert psnr(lq.deconvolve(y, psf), truth) > psnr(lq.deconvolve(y, psf, FULL_SIZE), truth) - 0.1


def test_a_very_wide_blur_is_solved_at_a_quarter():
    psf = lq.psf.gaussian(9)
    truth, y = observe(data.camera().repeat(2, 0).repeat(2, 1)[:830, :830] / 255, psf, 0.01)
    plan = lq.Plan(y.shape, psf)
    assert psnr(plan(y), truth) > psnr(y, truth) + 1
    assert plan.last_report.reduction == 4


def test_fine_detail_clean_data_holes_and_method_objects_keep_the_full_size():
    ink = np.dstack([lettering(400, 400, seed) for seed in (0, 0, 1)])
    _, y, _ = case("camera", "wide")
    holed = y.copy()
    holed[5, 5] = np.nan
    for image, psf, method in (
        (*case("camera", "shake")[1:], "fast"),
        (*case("chelsea", "shake", 0.001)[1:], "fast"),
        (observe(0.9 - 0.8 * ink, BLURS["lens"])[1], BLURS["lens"], "fast"),
        (holed, WIDE, "fast"),
        (y, WIDE, lq.HalfQuadratic(lq.Lq(0.5), 500, [1, 8])),
    ):
        assert report_on(image, psf, method).colour_reduction == 1


def test_any_types_units_and_threads_give_one_picture():
    _, y, psf = case("chelsea", "shake")
    y = as_bytes(y)
    expected = lq.deconvolve(y, psf, dtype=np.float32, threads=1) / 255
    assert_same_picture(lq.deconvolve(y / -255, psf, threads=2), -expected)
    assert_same_picture(lq.Plan(y.shape, psf, like=y)(y, dtype=np.float32) / 255, expected)
    for result in (lq.deconvolve(y, psf, dtype=np.int32), lq.deconvolve(y, psf, out=y)):
        assert np.abs(result.clip(0, 255) - 255 * expected.clip(0, 1)).max() < 0.51


def test_tiles_agree_with_the_whole(monkeypatch):
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {2: 1})
    _, y, psf = case("chelsea", "wide")
    tiled = lq.deconvolve(da.from_array(y, (191, 203, 3)), psf).compute()
    assert psnr(tiled, lq.deconvolve(y, psf)) > 50


def test_a_loop_of_calls_allocates_nothing_large_and_holds_a_bounded_amount(monkeypatch):
    _, y, psf = case("chelsea", "shake")
    out, expected = np.empty_like(y), lq.deconvolve(y, psf)

    def peak():
        tracemalloc.start()
        lq.deconvolve(y, psf.copy(), out=out)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak() < y.nbytes / 2
    np.testing.assert_array_equal(out, expected)
    monkeypatch.setattr("lqdeconv._calls.plan.MOST_KEPT_BYTES", y.nbytes)
    peak()
    assert peak() > y.nbytes


def test_kept_buffers_are_not_used_for_another_problem():
    y, snr = random((40, 44)), [10.0]
    changing = lq.Wiener(lambda f: snr[0] + 0 * f)
    calls = [(WIDE, changing, None), (WIDE, "tikhonov", None), (WIDE, "tikhonov", (1, 3))]
    for psf, method, spacing in [*calls, (WIDE**2, "tikhonov", (1, 3))]:
        for _ in range(2):
            snr[0] *= 3
            fresh = lq.Plan(y.shape, psf, method, spacing=spacing, precision=np.float64)(y)
            np.testing.assert_array_equal(lq.deconvolve(y, psf, method, spacing=spacing), fresh)


@pytest.mark.parametrize("shape", [(16, 16), (37, 131)], ids=str)
def test_the_passes_match_the_reference(shape, simd_level):
    pixels, matrix, offsets = as_bytes(random((*shape, 3))), random((3, 3)), np.arange(3.0)
    frame = np.moveaxis(pixels, -1, 0)[:, None]
    planes = np.tensordot(matrix, frame[:, 0] - offsets[:, None, None], 1)
    fine, coarse = np.empty_like(planes[:1]), np.empty_like(planes[1:, ::2, ::2])
    core.split_frame(frame, matrix, offsets, fine, coarse, 2)
    np.testing.assert_allclose(coarse, _halving.halved(planes[1:]), atol=1e-9)
    core.merge_frame(frame, matrix / 3, offsets, fine, coarse, 2)
    planes[1:] = _halving.doubled(coarse, shape)
    expected = np.tensordot(matrix / 3, planes, 1) + offsets[:, None, None]
    assert np.abs(frame[:, 0] - expected.clip(0, 255)).max() <= 0.5 + 1e-6


@pytest.mark.parametrize("side", [5, 7])
def test_a_halved_psf_blurs_a_halved_scene_as_the_psf_blurs_the_whole(side):
    scene = ndimage.gaussian_filter(random((64, 64)), 3, mode="wrap")
    blur = Blur(random((side, 9)))
    whole = _halving.halved(ndimage.convolve(scene, blur.taps[0], mode="wrap"), True)
    half = ndimage.convolve(scene[::2, ::2], blur.halved.taps[0], mode="wrap")
    assert np.abs(half - whole).max() < 1e-3 * scene.std()
