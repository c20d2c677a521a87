"""A plan gives what `deconvolve` does, however often and from wherever it is called."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyfftw
import pytest

import lqdeconv as lq
from oracles import (
    BOUNDARIES,
    PRECISIONS,
    PRESETS,
    TOLERANCE,
    Dense,
    assert_close,
    assert_same_picture,
    random,
    random_psf,
    shake_psf,
    shaken,
)

PSF = shake_psf()
Y = shaken((40, 48))[1].astype(np.float32)
LARGE = np.tile(Y, (11, 10))  # enough for two threads


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("preset", PRESETS)
def test_a_call_leaves_nothing_behind(preset, boundary):
    plan = lq.Plan(Y.shape, PSF, preset, boundary=boundary)
    plan(np.where(random(Y.shape) < 0.05, np.nan, 1000 * random(Y.shape, 1)))
    np.testing.assert_array_equal(plan(Y), lq.deconvolve(Y, PSF, preset, boundary=boundary))


@pytest.mark.parametrize("precision", PRECISIONS)
def test_it_works_in_its_precision_and_returns_the_images_type(precision):
    y, psf = random((7, 10)), random_psf((3, 4))
    plan = lq.Plan(y.shape, psf, lq.Tikhonov(0.1), precision=precision, boundary="periodic")
    assert plan(y).dtype == np.float64
    assert plan(y.astype(np.float32)).dtype == np.float32
    assert_close(plan(y), Dense(y, psf).ridge(0.1), TOLERANCE["linear"][precision])


def test_a_calls_noise_overrides_the_plans_for_that_call():
    plan = lq.Plan(Y.shape, PSF, noise=0.05)
    assert plan.last_noise is None
    assert_same_picture(plan(Y, noise=0.005), lq.deconvolve(Y, PSF, noise=0.005))
    assert plan.last_noise == 0.005
    assert_same_picture(plan(Y), lq.deconvolve(Y, PSF, noise=0.05))


def test_it_keeps_its_own_copy_of_the_psf():
    psf = PSF.copy()
    plan = lq.Plan(Y.shape, psf)
    psf[...] = 1
    assert_same_picture(plan(Y), lq.deconvolve(Y, PSF))


@pytest.mark.parametrize("preset", PRESETS)
def test_it_pickles_without_its_buffers(preset):
    plan = lq.Plan(Y.shape, PSF, preset)
    expected, saved = plan(Y), pickle.dumps(plan)
    assert len(saved) < Y.nbytes
    assert_same_picture(pickle.loads(saved)(Y), expected)


@pytest.mark.parametrize(
    "method",
    ["fast", "wiener", lq.RichardsonLucy(2), lq.SplitBregman(lq.Lq(), iterations=2)],
    ids=str,
)
def test_reuse_plans_nothing_and_allocates_nothing_image_sized(method, monkeypatch):
    image = np.tile((Y * 255).astype(np.uint8), (45, 40))
    plan, out = lq.Plan(image.shape, PSF, method, threads=1), np.empty_like(image)
    plan(image, out=out)
    monkeypatch.delattr(pyfftw, "FFTW")
    tracemalloc.start()
    try:
        plan(image, out=out)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < image.nbytes


@pytest.mark.parametrize("colour", [False, True], ids=["grey", "colour"])
def test_thread_counts_agree(colour):
    image = np.tile(shaken((40, 48), colour=True)[1], (7, 6, 1)) if colour else LARGE
    image = np.where(random(image.shape[:2] + (1,) * colour) < 1e-4, np.nan, image)
    one, two, many = (
        lq.deconvolve(image, PSF, threads=threads, dtype=np.float32) for threads in (1, 2, 5)
    )
    assert_same_picture(two, one)
    assert_same_picture(many, one)


def test_one_plan_from_several_threads():
    frames = [np.roll(LARGE, 7 * i, axis=1) * (i + 1) for i in range(6)]
    expected = [lq.deconvolve(frame, PSF, threads=1) for frame in frames]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lq.Plan(LARGE.shape, PSF, threads=2), frames))
    assert_same_picture(results, expected)


@pytest.mark.parametrize("preset", PRESETS)
def test_progress_rises_to_its_total(preset):
    seen = []
    lq.deconvolve(random((2, 12, 14, 3)), PSF, preset, callback=seen.append)
    done = [progress.done for progress in seen]
    assert len(done) >= 2
    assert done == sorted(done)
    assert done[0] < done[-1]
    assert {progress.total for progress in seen} == {done[-1]}


def test_a_callback_may_stop_a_call_or_make_one():
    plan, expected = lq.Plan(Y.shape, PSF), lq.deconvolve(Y, PSF)

    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plan(100 * Y[::-1], callback=stop)
    assert_same_picture(plan(Y), expected)
    assert_same_picture(plan(Y, callback=lambda _: plan(Y[::-1])), expected)
