"""Dask arrays: tiles must agree with the in-memory result, which is the oracle here."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import ndimage, signal

import lqdeconv as lq
from lqdeconv._decide.presets import PRESETS
from oracles import observe
from scenes import LENS, as_bytes, picture

da = pytest.importorskip("dask.array")

import dask  # noqa: E402

from lqdeconv._calls.tiled import lazy, sample  # noqa: E402
from lqdeconv._calls.tiled.tiler import Tiler  # noqa: E402

AGREEMENT = 50  # dB, on a range of 1
NOISE = 0.01
SHAKE = np.array([[0, 0, 0, 1, 1], [0, 0, 2, 1, 0], [1, 4, 6, 0, 0], [2, 1, 0, 0, 0], [0] * 5]) / 19


@pytest.fixture(autouse=True)
def _small_tiles(monkeypatch):
    """Tile these small images as if they were large, one task at a time."""
    monkeypatch.setattr(lazy, "_SHORTEST_SIDE", {1: 1, 2: 1, 3: 1})
    with dask.config.set(scheduler="synchronous"):
        yield


def observed(shape, psf=SHAKE, seed=0, noise=NOISE):
    """Blurred terraces whose contrast grows along x, so that tiles differ in their statistics."""
    random = np.random.default_rng(seed)
    padded = np.add(shape, psf.shape) - 1
    coarse = ndimage.gaussian_filter(random.standard_normal(-(-padded // 2), np.float32), 3)
    scene = np.kron(np.round(coarse / coarse.std()), np.ones((2,) * len(shape), np.float32))
    scene = 0.5 + scene[tuple(map(slice, padded))] * np.linspace(0.02, 0.15, padded[-1])
    blurred = signal.convolve(scene, psf / psf.sum(), "valid")
    return (blurred + random.normal(0, noise, shape)).astype(np.float32)


def agreement(tiled, whole):
    return -10 * np.log10(np.mean(np.square(np.asarray(tiled, float) - whole)) + 1e-30)


def both(image, chunks, *arguments, function=lq.deconvolve, **options):
    tiled = function(da.from_array(image, chunks), *arguments, **options)
    assert any(name.startswith("survey") for name in tiled.dask.layers), "it was not tiled"
    return tiled.compute(), function(image, *arguments, threads=1, **options)


# The inverse filter's sharp cutoff rings across the whole frame, so no overlap is enough for it.
@pytest.mark.parametrize("method", sorted(PRESETS.keys() - {"inverse"}))
def test_presets_agree(method):
    assert agreement(*both(observed((170, 290)), (85, 145), SHAKE, method)) > AGREEMENT


@pytest.mark.parametrize("width", [290, 291, 292])
def test_the_last_tile_takes_the_same_patches_as_the_whole_frame(width):
    tiled, whole = both(observed((60, width)), (60, 145), SHAKE, "best")
    assert agreement(tiled[:, 170:-50], whole[:, 170:-50]) > 60


@pytest.mark.parametrize(
    ("boundary", "chunks"),
    [("periodic", (-1, 130)), ("taper", 37), ("unknown", ((3, 0, 140, 1, 106), (131, 127, 2)))],
)
def test_any_chunks_and_boundary(boundary, chunks):
    assert agreement(*both(observed((250, 260)), chunks, SHAKE, boundary=boundary)) > AGREEMENT


@pytest.mark.parametrize("boundary", ["unknown", "periodic", "taper"])
def test_no_seams_and_the_same_borders(boundary):
    tiled, whole = both(observed((301, 303)), 150, SHAKE, "tikhonov", boundary=boundary)
    assert np.abs(tiled - whole).max() < NOISE / 2
    assert np.abs(tiled - whole)[30:-30, 30:-30].max() < NOISE / 20


@pytest.mark.parametrize("method", ["fast", "wiener"])
def test_statistics_from_crops(monkeypatch, method):
    monkeypatch.setattr(sample, "_PIXELS", 1 << 18)
    assert agreement(*both(observed((700, 900)), (350, 300), SHAKE, method)) > AGREEMENT


@pytest.mark.parametrize("shape", [(300_000,), (3, 100_000), (40, 150, 150)])
def test_crops_of_signals_strips_and_volumes(monkeypatch, shape):
    monkeypatch.setattr(sample, "_PIXELS", 1 << 18)
    psf = np.ones((3,) * len(shape))
    image = observed(shape, psf)
    level = lq.estimate_noise(da.from_array(image, 70_000), spatial_ndim=len(shape))
    assert level == pytest.approx(NOISE, rel=0.1)


@pytest.mark.parametrize("method", ["fast", lq.RichardsonLucy(3), "wiener"])
def test_volume(method):
    psf = lq.psf.gaussian((1.2, 0.8, 0.8))
    tiled, whole = both(observed((80, 20, 80), psf), 40, psf, method, spacing=(2, 1, 1))
    assert agreement(tiled, whole) > AGREEMENT


def test_signal():
    psf = np.hanning(9)
    assert agreement(*both(observed((5000,), psf), 700, psf)) > AGREEMENT


def test_denoise():
    image = observed((150, 200), noise=0.05)
    assert agreement(*both(image, 70, function=lq.denoise)) > AGREEMENT


def test_integer_colour_keeps_its_type_and_chunks():
    planes = [observed((100, 290), seed=seed) for seed in range(3)]
    image = np.rint(np.stack(planes, axis=-1).clip(0, 1) * 255).astype(np.uint8)
    source = da.from_array(image, (40, 60, 1))
    method = lq.HalfQuadratic(lq.Lq(1), fidelity=500, betas=[4, 16])  # depends on the data range
    for chosen in ("fast", method):
        tiled = lq.deconvolve(source, SHAKE, chosen)
        assert (tiled.dtype, tiled.chunks) == (np.uint8, source.chunks)
        assert agreement(tiled / 255, lq.deconvolve(image, SHAKE, chosen) / 255) > AGREEMENT


def test_a_psf_for_each_channel():
    kernels = np.stack([SHAKE, SHAKE.T])
    image = np.stack([observed((100, 290), kernel) for kernel in kernels])
    assert agreement(*both(image, (1, 100, 145), kernels, channel_axis=0)) > AGREEMENT


@pytest.mark.parametrize("chunks", [(2, 100, 145), (2, -1, -1)])
def test_frames_of_a_stack_have_their_own_statistics(chunks):
    stack = np.stack([observed((100, 290), noise=noise) for noise in (0.005, 0.05, 0.02)])
    tiled = lq.deconvolve(da.from_array(stack, chunks), SHAKE).compute()
    for result, frame in zip(tiled, stack, strict=True):
        assert agreement(result, lq.deconvolve(frame, SHAKE)) > AGREEMENT


@pytest.mark.parametrize("kind", ["nan", "mask", "dask mask", "masked array"])
def test_untrusted_pixels(kind):
    image = observed((100, 290))
    good = np.random.default_rng(1).random(image.shape) > 0.02
    good[40:50, 140:150] = False
    spoilt = np.where(good, image, np.nan if kind == "nan" else 1e6)
    spoilt = np.ma.array(spoilt, mask=~good) if kind == "masked array" else spoilt
    mask = {"mask": good, "dask mask": da.from_array(good * np.uint8(255), 33)}.get(kind)
    tiled = lq.deconvolve(da.from_array(spoilt, (100, 145)), SHAKE, mask=mask)
    assert agreement(tiled, lq.deconvolve(image, SHAKE, mask=good)) > AGREEMENT


def test_a_tile_with_nothing_to_trust():
    image = observed((60, 600))
    image[:, 300:] = np.nan
    tiled, whole = both(image, (60, 150), SHAKE)
    assert agreement(tiled[:, :280], whole[:, :280]) > AGREEMENT
    assert np.abs(tiled - 0.5).max() < 1


def test_a_frame_with_nothing_to_trust():
    with pytest.raises(ValueError, match="no pixel to trust"):
        lq.denoise(da.full((60, 300), np.nan, chunks=100)).compute()


@pytest.mark.parametrize("method", ["fast", "wiener", "richardson-lucy"])
@pytest.mark.parametrize(("background", "peak"), [(0, 1e-9), (1, 1e3), (1, 1e25)])
def test_a_star_that_the_sample_missed(monkeypatch, method, background, peak):
    monkeypatch.setattr(sample, "crop_windows", lambda *_: [np.s_[0:1, 0:64, 0:64]])
    image = background * observed((64, 400))
    image[30:35, 300:305] += peak * SHAKE
    tiled = both(image, (64, 200), SHAKE, method)[0]
    assert np.isfinite(tiled).all()
    assert np.unravel_index(tiled.argmax(), tiled.shape) == (32, 302)
    assert tiled[10:55, 280:325].sum() == pytest.approx(image[10:55, 280:325].sum(), rel=0.1)


def counted(image, chunks):
    loaded = []

    def load(block, block_id=None):
        loaded.append(block_id)
        return block

    return da.from_array(image, chunks).map_blocks(load, meta=image[:0, :0]), loaded


def test_nothing_is_loaded_until_asked_for():
    source, loaded = counted(observed((100, 290)), 100)
    mask = source.astype(int)
    assert isinstance(lq.deconvolve(source, SHAKE, mask=mask), da.Array)
    assert not loaded


def test_estimate_noise_loads_only_a_sample(monkeypatch):
    monkeypatch.setattr(sample, "_PIXELS", 1 << 16)
    source, loaded = counted(observed((384, 4608)), 192)
    assert lq.estimate_noise(source) == pytest.approx(NOISE, rel=0.1)
    assert len(loaded) <= 16


def test_the_survey_holds_no_chunk_back(monkeypatch):
    monkeypatch.setattr(sample, "_PIXELS", 1 << 17)
    held = []
    image = da.random.default_rng(0).random((64, 64 * 60), np.float32, chunks=64)

    def count(key, result, graph, state, worker):
        held.append(
            sum(getattr(value, "shape", ())[-2:] == (64, 64) for value in state["cache"].values())
        )

    with dask.callbacks.Callback(posttask=count):
        lq.denoise(image, "tikhonov").max().compute()
    assert 0 < max(held) < 15


def test_settled_statistics_are_small_and_survive_a_network():
    image = np.stack([observed((200, 200))] * 3)
    tiler = Tiler(image.shape, image.dtype, SHAKE, "fast", channel_axis=0)
    settled = tiler.settle([image[:, None][(..., *window)] for window in tiler.windows])
    assert len(pickle.dumps(settled)) < 12_000  # the advice, and none of the 1 MB of samples
    buffers = []
    message = pickle.dumps((tiler, settled, image[:, None]), 5, buffer_callback=buffers.append)
    unaligned = [memoryview(b" " + bytes(buffer.raw()))[1:] for buffer in buffers]
    tiler, settled, block = pickle.loads(message, buffers=unaligned)
    spans = tiler.spans(np.s_[0:1, 0:200, 0:200])
    result = tiler.restore(block, spans, settled, image.dtype, {})[0][:, 0]
    assert agreement(result, lq.deconvolve(image, SHAKE, channel_axis=0)) > 100


@pytest.mark.parametrize(
    ("change", "options", "error", "words"),
    [
        (lambda a: a, {"out": np.empty((20, 20))}, TypeError, "store"),
        (lambda a: a, {"callback": print}, TypeError, "ProgressBar"),
        (lambda a: a, {"method": "sharp"}, ValueError, "method"),
        (lambda a: a, {"mask": np.ones((3, 3), bool)}, ValueError, "mask has shape"),
        (lambda a: a.astype(complex), {}, TypeError, "real numbers"),
        (lambda a: a[a[:, 0] > 0], {}, ValueError, "compute_chunk_sizes"),
        (lambda a: a[:0], {}, ValueError, "empty"),
    ],
)
def test_bad_arguments_are_refused_at_once(change, options, error, words):
    with pytest.raises(error, match=words):
        lq.deconvolve(change(da.ones((20, 20), chunks=10)), SHAKE, **options)


def test_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    image = observed((100, 290))
    whole = lq.deconvolve(image, SHAKE, "wiener")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        source = da.from_array(image, (100, 145))
        for array in (source, client.persist(source + 0)):
            tiled = client.compute(lq.deconvolve(array, SHAKE, "wiener")).result()
            assert agreement(tiled, whole) > AGREEMENT


def test_plain_arrays_need_neither_dask_nor_xarray():
    script = (
        "import sys; sys.modules.update(dask=None, xarray=None); import lqdeconv as lq;"
        "lq.denoise([[1, 2, 3, 4, 5]] * 5); lq.estimate_noise([[1.0]])"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_tiles_keep_bars_out(monkeypatch):
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {1: 1, 2: 1, 3: 1})
    y = as_bytes(observe(picture(side=256), LENS, 0.005)[1])
    y[:17] = y[-17:] = 0
    result = lq.deconvolve(da.from_array(y, 128), LENS).compute(scheduler="synchronous")
    assert not result[:17].any()
    assert np.mean((result - lq.deconvolve(y, LENS).astype(float)) ** 2) < 1
