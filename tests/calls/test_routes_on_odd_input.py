"""Whatever the route, odd input gives a sensible picture or a clear error."""

import functools

import numpy as np
import pytest

import lqdeconv as lq
from oracles import gaussian_psf, observe, random, rms
from scenes import LENS, STACK, fluorescence, lettering, picture

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

METHODS = ["fast", "best", "robust", "photograph", "counts", "lq", "richardson-lucy"]
LINE = gaussian_psf((13,), (2,))


@functools.cache
def example(kind):
    """(PSF, read-only image), in whole numbers from 0 to 127, for each thing that "fast" may do."""
    if kind == "wave":
        psf, y = LINE, observe(np.sin(np.arange(300) / 6), LINE, 0.03)[1]
    elif kind in ("spots", "stack"):
        psf, shape = (LENS, (64, 72)) if kind == "spots" else (STACK, (8, 28, 30))
        y = fluorescence(shape, psf, kind="spots")[1]
    else:
        psf, y = LENS, observe(0.2 + 0.6 * picture(side=84), LENS, 0.005)[1]
        y[:9] = y[-7:] = 0
        y[20:32, 10:40][lettering(12, 30)] = 1
    y = np.round(127 * (y - y.min()) / np.ptp(y))
    y.flags.writeable = False
    return psf, y


each_kind = pytest.mark.parametrize("kind", ["framed", "spots", "stack", "wave"])


def assert_sensible(result, y, reach):
    assert result.shape == y.shape
    assert np.abs(result - y).max() <= reach * np.ptp(y) + 1e-5
    assert abs(result.mean() - y.mean()) <= 0.5 * np.ptp(y) + 1e-5


@pytest.mark.parametrize("method", ["fast", "best", "robust", "counts", "richardson-lucy"])
def test_a_stack_on_two_threads_equals_its_frames(method, monkeypatch):
    monkeypatch.setattr("lqdeconv._decide.glow._LOYALTY", 0)  # these frames are not of one scene
    monkeypatch.setattr("lqdeconv._decide.glow._LEEWAY", 0)
    frames = [example("framed")[1][:64], example("spots")[1], np.full((64, 72), 9)]
    frames += [127 - frames[1], 127 * observe(picture("coins"), LENS)[1][:64, :72], frames[0][::-1]]
    stack = np.float32(frames)
    apart = [lq.deconvolve(frame, LENS, method, threads=1) for frame in stack]
    np.testing.assert_allclose(lq.deconvolve(stack, LENS, method, threads=2), apart, atol=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "shape",
    [
        (1,),
        (2,),
        (7,),
        (64,),
        (1, 1),
        (2, 3),
        (1, 70),
        (70, 1),
        (5, 130),
        (23, 24),
        (24, 24),
        (25, 43),
        (1, 1, 1),
        (1, 33, 35),
        (2, 3, 5),
        (20, 1, 20),
    ],
    ids=str,
)
def test_tiny_and_constant_frames(shape, method):
    psf = gaussian_psf((5,) * len(shape), (1,) * len(shape))
    if method == "photograph" and len(shape) != 2:
        shape, psf = (26, shape[-1] + 4), gaussian_psf((5, 5), (1, 1))
    spike = np.zeros(shape)
    spike.flat[spike.size // 2] = 1
    for y in (random(shape), spike, np.zeros(shape), np.full(shape, 0.7)):
        assert_sensible(lq.deconvolve(y.astype(np.float32), psf, method), y, reach=30)


@pytest.mark.parametrize("method", ["fast", "best", "photograph", "counts"])
@pytest.mark.parametrize("rows", [0, 1, 7, 8, 9, 24])
def test_a_frame_that_is_nearly_all_bars(rows, method):
    y = np.zeros((60, 66), np.float32)
    y[40:] = 1
    y[40 - rows : 40] = observe(picture(), LENS)[1][50 : 50 + rows, :66].clip(0)
    assert_sensible(lq.deconvolve(y, LENS, method), y, reach=10 if method == "counts" else 2)


@each_kind
@pytest.mark.parametrize("method", ["fast", "counts"])
def test_huge_and_tiny_units(kind, method):
    psf, y = example(kind)
    expected = lq.deconvolve(y, psf, method)
    for dtype, scale in (
        (np.float32, 2.0**-100),
        (np.float32, 2.0**100),
        (float, 2.0**-900),
        (float, 2.0**900),
    ):
        result = lq.deconvolve((scale * y).astype(dtype), psf, method).astype(float)
        assert rms(result / scale, expected) < 0.1


@each_kind
def test_units_that_float32_cannot_hold_are_refused(kind):
    psf, y = example(kind)
    with pytest.raises(ValueError, match=r"image spans .* use float64"):
        lq.deconvolve(np.float32(y * 2.6e36), psf)


@each_kind
@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i4", "u8", "f2"])
def test_other_types_give_the_same_picture_rounded(kind, dtype):
    psf, y = example(kind)
    result = lq.deconvolve(y.astype(dtype), psf)
    limits = np.finfo(dtype) if dtype == "f2" else np.iinfo(dtype)
    expected = lq.deconvolve(y, psf).clip(float(limits.min), float(limits.max))
    assert result.dtype == dtype
    assert rms(result, expected) < 0.5


@each_kind
@pytest.mark.parametrize("method", ["fast", "robust", "counts", "richardson-lucy"])
def test_read_only_and_strided_arrays(kind, method):
    psf, y = example(kind)
    expected = lq.deconvolve(y.copy(), psf, method)
    for view in (y, np.asfortranarray(y), np.flip(np.flip(y).copy()), y.repeat(3, -1)[..., ::3]):
        view.flags.writeable = False
        out = np.flip(np.empty(y.shape[::-1])).T
        lq.deconvolve(view, psf, method, out=out)
        assert rms(out, expected) < 0.01
