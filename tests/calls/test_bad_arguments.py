"""An error names the argument, what came and what is allowed."""

import itertools

import numpy as np
import pytest

import lqdeconv as lq

IMAGE, PSF = np.ones((8, 9)), np.ones((3, 3))
NOT_AMOUNTS = [-1, np.nan, np.inf, "1"]

ARGUMENTS = {
    "image": [np.ones((0, 4)), IMAGE + 1j, IMAGE.astype(str), None, [[1], [1, 2]], IMAGE * np.nan],
    "psf": [PSF + 1j, "psf.png", None],
    "method": ["sharpest", None, lq.Lq(), lq.Wiener],
    "noise": [*NOT_AMOUNTS, True],
    "boundary": ["reflect", None, ["periodic"]],
    "mask": [np.ones((9, 8), bool), np.arange(72).reshape(8, 9), "all", IMAGE * np.nan],
    "channel_axis": [2, -3, 1.0],
    "data_range": [*NOT_AMOUNTS, 0],
    "spacing": [(1,), (1, 1, 1), (1, 0), (1, np.nan), "xy"],
    "dtype": [complex, bool, "nonsense"],
    "threads": [0, -1, 1.5],
    "out": [np.ones((9, 8)), IMAGE + 1j, IMAGE > 0, IMAGE.tolist(), np.broadcast_to(0.0, (8, 9))],
    "callback": [3],
}

FIELDS = {
    lq.Lq: {
        "q": [*NOT_AMOUNTS, 2.1],
        "isotropic": ["yes"],
        "order": [0, 3],
        "filters": [[], 3, [[0, 0]], [[np.nan]], [1, -1]],
    },
    lq.TotalVariation: {"isotropic": [None]},
    lq.MixedNorm: {"p": [*NOT_AMOUNTS, 0.4, 1.1]},
    lq.Concatenated: {"slope": [0], "curvature": NOT_AMOUNTS, "joint": [0]},
    lq.Adaptive: {"norms": [(2,), (2, 2), (2, 3)], "c0": [-1, 1], "c3": [0, np.nan], "unit": [0]},
    lq.HalfQuadratic: {
        "prior": [0.5, lq.Lq],
        "fidelity": [*NOT_AMOUNTS, 0],
        "betas": [[], 4, [1, 0], [np.nan], itertools.count(1)],
        "inner": [0, 1.5, 10**9],
        "start": ["zero"],
        "data": ["l0"],
    },
    lq.SplitBregman: {
        "beta": [*NOT_AMOUNTS, 0],
        "iterations": [0, np.inf],
        "step_b": [0, 1.1],
        "step_c": [-1, 2],
    },
    lq.Inverse: {"cutoff": [*NOT_AMOUNTS, 1]},
    lq.Tikhonov: {"weight": NOT_AMOUNTS, "on": ["edges"]},
    lq.Wiener: {"snr": [*NOT_AMOUNTS, 0]},
    lq.VanCittert: {"iterations": [0], "step": [0, 3], "reblur": [2]},
    lq.RichardsonLucy: {"iterations": [-1, 2.5, 10**9]},
    lq.BilateralRichardsonLucy: {"weight": NOT_AMOUNTS, "radius": [0, 9], "sigma_range": [0]},
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_deconvolve(name):
    for value in ARGUMENTS[name]:
        with pytest.raises((ValueError, TypeError), match=rf"^{name} "):
            lq.deconvolve(**{"image": IMAGE, "psf": PSF, name: value})


@pytest.mark.parametrize("maker", FIELDS)
def test_methods_and_priors(maker):
    given = {"prior": lq.Lq()} if maker in (lq.HalfQuadratic, lq.SplitBregman) else {}
    for name, values in FIELDS[maker].items():
        for value in values:
            with pytest.raises((ValueError, TypeError), match=rf"\b{name} "):
                maker(**{**given, name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lq.deconvolve(IMAGE, PSF, "sharpest"), "'fast'.*'wiener'.*got 'sharpest'"),
        (lambda: lq.Lq(3), "at least 0 and at most 2; got 3"),
        (lambda: lq.Plan((8, 0), PSF), "^shape "),
        (lambda: lq.Plan((8, 9), PSF, precision=np.float16), "^precision "),
        (lambda: lq.Plan((9, 8), PSF)(IMAGE), r"^image .*\(8, 9\).*\(9, 8\)"),
        (lambda: lq.Plan((8, 9), PSF)(IMAGE, noise=-1), "^noise "),
        (lambda: lq.deconvolve(IMAGE, PSF, mask=IMAGE < 0), "mask is True where"),
        (lambda: lq.deconvolve(IMAGE, PSF, out=IMAGE.copy(), dtype=np.uint8), "^out "),
        (lambda: lq.deconvolve(np.ones((8, 9, 3)), np.ones((3, 3, 2)), channel_axis=2), "^psf "),
        (lambda: lq.deconvolve(IMAGE, PSF, lq.Wiener(lambda f: f - 1)), "^snr "),
        (lambda: lq.Plan((8, 9), PSF, lq.HalfQuadratic(lq.Lq(filters=[[1, -1]]))), "^filters "),
        (lambda: lq.Lq(order=2, filters=[[[1, -1]]]), "^order "),
        (lambda: lq.SplitBregman(lq.Lq(), step_c=1, data="l1"), "^step_c "),
        (lambda: lq.denoise(IMAGE, spatial_ndim=3), "^spatial_ndim "),
        (lambda: lq.estimate_noise(IMAGE, spatial_ndim=0), "^spatial_ndim "),
        (lambda: lq.deconvolve([-1e308, 1e308], [1]), "^image spans"),
    ],
)
def test_arguments_that_do_not_fit_together(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_job_beyond_memory_is_refused_with_its_size_and_the_way_out():
    message = r"needs about [\d,.]+ GB.*dask"
    vast = np.broadcast_to(np.float32(0), (10**6, 10**6))
    with pytest.raises(MemoryError, match=message):
        lq.Plan(vast.shape, PSF)
    with pytest.raises(MemoryError, match=message):
        lq.deconvolve(vast, PSF)
    with pytest.raises(MemoryError, match=message):
        lq.deconvolve(np.broadcast_to(np.float32(0), (10**8, 100, 100)), PSF)
    with pytest.raises(MemoryError, match=message):
        lq.threshold(vast, 1, 1)
