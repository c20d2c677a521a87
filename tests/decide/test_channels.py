"""A channel that is unlike the others leaves them as they would be without it."""

import dask.array as da
import numpy as np
import pytest

import lqdeconv as lq
from oracles import assert_same_picture, observe, psnr
from scenes import LENS, as_bytes, picture

TRUTH, Y = observe(picture("astronaut", 128), LENS, 0.01)
OTHERS = {
    "opaque": np.ones(Y.shape[:2]),
    "cut out": 1.0 * (np.hypot(*(np.indices(Y.shape[:2]) - 60)) < 40),
    "matte of the subject": 1.0 * (Y.mean(axis=2) > 0.5),
    "another picture": observe(picture("coins", 128), LENS, 0.01)[1],
}


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("kind", OTHERS)
def test_the_colours_do_not_feel_it(kind, place):
    together = np.insert(Y, place, OTHERS[kind], axis=2)
    assert_same_picture(np.delete(lq.deconvolve(together, LENS), place, 2), lq.deconvolve(Y, LENS))


def test_in_place_and_in_tiles(monkeypatch):
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {2: 1})
    together = as_bytes(np.insert(Y, 1, OTHERS["cut out"], axis=2))
    tiled = lq.deconvolve(da.from_array(together, (64, -1, -1)), LENS).compute()
    lq.deconvolve(together, LENS, out=together)
    for result in (tiled, together):
        assert psnr(np.delete(result, 1, 2) / 255, lq.deconvolve(Y, LENS).clip(0, 1)) > 45


def test_colours_do_guide_each_other():
    apart = np.dstack([lq.deconvolve(Y[..., c], LENS) for c in range(3)])
    assert psnr(lq.deconvolve(Y, LENS), TRUTH) > psnr(apart, TRUTH) + 0.3
