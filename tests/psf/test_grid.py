"""Blur that varies across the frame."""

import functools
import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import PRESETS, assert_same_picture, gain, gaussian_psf, psnr
from scenes import as_bytes, fluorescence, picture, report_on, varying_blur, widening_stars


def widening(cells=4):
    return lq.psf.Grid([[gaussian_psf((19, 19), (s, s)) for s in sigmas(cells)]] * 2)


def sigmas(cells):
    return 0.7 + 2 * (np.arange(cells) + 0.5) / cells


@functools.cache
def case(name="camera"):
    truth = picture(name, 200)
    return truth, np.random.default_rng(0).normal(varying_blur(truth, 0.7, 2.7), 0.004)


@pytest.mark.parametrize("method", sorted(set(PRESETS) - {"inverse", "counts"}))
def test_every_method_does_better_than_with_the_middle_psf(method):
    truth, y = case()
    one = lq.deconvolve(y, lq.psf.gaussian(1.7), method)
    assert gain(lq.deconvolve(y, widening(), method), one, truth) > 0.5


def test_colour_masks_bars_out_and_progress():
    truth, y = case("astronaut")
    mask, seen = np.random.default_rng(0).random(y.shape[:2]) > 0.01, []
    image = as_bytes(np.where(mask[..., None], y, 1))
    lq.deconvolve(image, widening(), mask=mask, out=image, threads=1, callback=seen.append)
    assert gain(image / 255, y, truth) > 4
    assert len(seen) > 2
    assert sorted(seen) == seen
    assert seen[-1].done == seen[-1].total
    barred = y.copy()
    barred[:, :50] = 0
    result = lq.deconvolve(barred, widening())
    assert not result[:, :50].any()
    assert gain(result[:, 50:], y[:, 50:], truth[:, 50:]) > 3.5


def test_threads_pickles_stacks_like_and_tiles_agree(monkeypatch):
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {2: 1})
    y = case()[1].astype(np.float32)
    plan = lq.Plan(y.shape, widening(), threads=2)
    expected = lq.deconvolve(y, widening(), threads=1)
    assert_same_picture(pickle.loads(pickle.dumps(plan))(y), expected)
    assert_same_picture(lq.Plan(y.shape, widening(), like=y)(y), expected)
    assert_same_picture(lq.deconvolve(np.stack([y, y]), widening())[1], expected)
    tiles = da.from_array(y, 100)
    assert (
        psnr(lq.deconvolve(tiles, widening(), "lq").compute(), lq.deconvolve(y, widening(), "lq"))
        > 45
    )
    # The trained survey of a cell sees only what a tile has of it.
    assert gain(lq.deconvolve(tiles, widening()).compute(), expected, case()[0]) > -0.5


@pytest.mark.parametrize("method", ["fast", "wiener", "counts"])
def test_equal_psfs_give_the_single_ones_picture(method):
    y, psf = case()[1], lq.psf.gaussian(1)
    expected = lq.deconvolve(y, psf, method)
    assert_same_picture(lq.deconvolve(y, lq.psf.Grid([[psf] * 3] * 2), method), expected)


def test_a_volume_whose_blur_grows_with_depth():
    sharp = fluorescence((32, 40, 40), np.ones((1, 1, 1)), 3000, "spots")[0]
    light = np.moveaxis(varying_blur(np.moveaxis(sharp, 0, 1), 0.8, 2.2, 3), 1, 0)
    y = np.random.default_rng(0).poisson(light).astype(np.float32)
    psfs = [gaussian_psf((15,) * 3, (s,) * 3) for s in 0.8 + 1.4 * (np.arange(4) + 0.5) / 4]
    result = lq.deconvolve(y, lq.psf.Grid(np.reshape(psfs, (4, 1, 1, 15, 15, 15))))
    assert gain(result, lq.deconvolve(y, lq.psf.gaussian((1.5,) * 3)), sharp) > 1


def test_stars_keep_their_flux_and_places_and_the_sky_has_no_seams():
    y, places, flux = widening_stars()
    grid = lq.psf.from_points(y, cells=(2, 4))
    centres = np.arange(grid.psfs.shape[-1]) - grid.psfs.shape[-1] // 2
    widths = np.sqrt(grid.psfs.sum(axis=2) @ centres**2)
    np.testing.assert_allclose(widths, [1 + (np.arange(4) + 0.5) / 4] * 2, rtol=0.1)
    assert report_on(y, grid).route == "counts"
    result = lq.deconvolve(y, grid) - 200
    sky = result.copy()
    for row, column in places:
        star = np.s_[row - 7 : row + 8, column - 7 : column + 8]
        assert result[star].sum() == pytest.approx(flux, rel=0.02)
        assert np.abs(np.subtract(ndimage.center_of_mass(result[star]), 7)).max() < 0.1
        assert result[star].max() > 2 * (y[star].max() - 200)
        sky[star] = np.nan
    assert np.abs(ndimage.uniform_filter1d(np.nanmean(sky, axis=0), 8)).max() < 0.15 * 200**0.5


def test_a_cell_with_no_stars_borrows_and_too_few_are_counted():
    y = widening_stars()[0]
    y[:, 192:] = np.random.default_rng(0).poisson(200, y[:, 192:].shape)
    grid = lq.psf.from_points(y, 15, cells=(1, 4))
    assert (
        np.abs(grid.psfs[0, 3] - grid.psfs[0, 2]).sum()
        < np.abs(grid.psfs[0, 3] - grid.psfs[0, 0]).sum() / 2
    )
    with pytest.raises(ValueError, match="found only 4 isolated"):
        lq.psf.from_points(y[:64, :64], cells=3)


@pytest.mark.parametrize("make", [lq.psf.widefield, lq.psf.confocal])
def test_a_microscope_at_several_depths(make):
    optics = functools.partial(
        make, 1.3, 0.52, (0.3, 0.15, 0.15), sample_index=1.33, shape=(9, 11, 11)
    )
    grid = optics(depth=[1, 8])
    assert grid.cells == (2, 1, 1)
    np.testing.assert_allclose(grid.psfs[:, 0, 0], [optics(depth=1), optics(depth=8)], atol=1e-12)
    with pytest.raises(ValueError, match=r"\(z, y, x\)"):
        make(1.3, 0.52, (0.15, 0.15), depth=[1, 8])


def test_memory_does_not_grow_with_the_cells():
    y, peaks = np.tile(case()[1], (2, 2)).astype(np.float32), []
    for cells in (3, 8):
        plan = lq.Plan(
            y.shape,
            lq.psf.Grid(
                widening(cells).psfs[:1].repeat(cells, 0)
                ** np.linspace(1, 1.1, cells)[:, None, None, None]
            ),
            "tikhonov",
            threads=1,
        )
        tracemalloc.start()
        plan(y)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] <= peaks[0]


def spoiled(value):
    psfs = np.ones((2, 3, 5, 5))
    psfs[1, 2] = value
    return psfs


@pytest.mark.parametrize(
    ("psfs", "words"),
    [
        (spoiled(0), r"cell \(1, 2\) of the grid is empty"),
        (spoiled(np.nan), r"cell \(1, 2\) of the grid holds NaN"),
        (spoiled([1, -1, 0, 1, -1]), r"cell \(1, 2\) of the grid sums to about zero"),
        ([[np.ones((3, 3)), np.ones((5, 5))]], r"cell \(0, 1\) of the grid has shape"),
        (np.ones((3, 5, 5)), r"needs \(rows, columns, h, w\)"),
    ],
)
def test_a_bad_grid(psfs, words):
    with pytest.raises(ValueError, match=words):
        lq.psf.Grid(psfs)


def test_a_grid_that_does_not_suit_the_call():
    with pytest.raises(ValueError, match="grid of PSFs has 3 axes but image has 2"):
        lq.Plan((20, 20), lq.psf.Grid(np.ones((2, 1, 1, 3, 3, 3))))
    with pytest.raises(ValueError, match="only"):
        lq.Plan((1, 20), widening())
    with pytest.raises(ValueError, match="cannot wrap round"):
        lq.Plan((40, 40), widening(), boundary="periodic")
