"""Pickles that an earlier release wrote, and those that a later one must read."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import lqdeconv as lq

PSF, SHAPE = lq.psf.motion(5, 30), (40, 48)
PRESETS = [
    "fast",
    "best",
    "robust",
    "tv",
    "tv-l1",
    "adaptive",
    "wiener",
    "tikhonov",
    "inverse",
    "van-cittert",
]
PRESETS += ["richardson-lucy", "bilateral-rl"]
FILTERED = lq.HalfQuadratic(lq.Lq(0.5, filters=[[[1, -1]], [[1], [-1]]]), 500, [1, 8])
PRIORS = (lq.Patches(0.5, 4), lq.MixedNorm(0.8), lq.Concatenated(), lq.L0Surrogate(), lq.Adaptive())
BOXES = np.stack([np.pad(np.ones((n, n)), (5 - n) // 2) for n in (1, 3, 5)], -1)

# Each stored file holds these two tables, as the release of its name pickled them.
METHODS = {
    type(method).__name__: method
    for method in (
        FILTERED,
        lq.SplitBregman(lq.TotalVariation(), 300, 10, 3),
        lq.Wiener(50),
        lq.Tikhonov(0.02),
        lq.Inverse(0.2),
        lq.VanCittert(3, reblur=True),
        lq.RichardsonLucy(4),
        lq.BilateralRichardsonLucy(3, 0.1, 1, 0.2),
    )
} | {type(prior).__name__: lq.HalfQuadratic(prior, 500, [1, 8]) for prior in PRIORS}
PLANS = {name: ((SHAPE, PSF, name), {}) for name in PRESETS} | {
    "channels": (
        ((2, 3, *SHAPE), BOXES[..., 0], lq.Tikhonov(0.02)),
        {"channel_axis": 1, "boundary": "taper", "threads": 1},
    ),
    "psf per channel": (
        ((*SHAPE, 3), BOXES, FILTERED),
        {"channel_axis": -1, "noise": 0.02, "data_range": 2, "precision": np.float64},
    ),
    "volume": (
        ((6, 20, 24), lq.psf.gaussian([0.5, 0.7, 0.7]), "tv"),
        {"spacing": (3, 1, 1), "boundary": "periodic"},
    ),
    "signal": (((90,), [1, 2, 3, 1], "wiener"), {}),
}


@pytest.fixture(scope="module", params=["4c03603", "8867d96"])
def stored(request):
    path = Path(__file__).parent / "stored" / f"{request.param}.pickle"
    return pickle.loads(path.read_bytes())


def test_stored_methods_keep_every_field(stored):
    assert stored["methods"] == METHODS


@pytest.mark.parametrize("name", PLANS)
def test_a_stored_plan_runs_as_a_new_one_with_its_arguments(stored, name):
    arguments, keywords = PLANS[name]
    image = gaussian_filter(np.random.default_rng(0).random(arguments[0]), 1)
    expected = lq.Plan(*arguments, **keywords)(image)
    old = stored["plans"][name]
    np.testing.assert_allclose(old(image), expected, atol=1e-4)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(old))(image), expected, atol=1e-4)


def test_new_pickles_name_no_module_that_may_move():
    plans = [lq.Plan(*arguments, **keywords) for arguments, keywords in PLANS.values()]
    data = pickle.dumps([METHODS, plans])
    texts = {value for _, value, _ in pickletools.genops(data) if isinstance(value, str)}
    assert {text for text in texts if text.startswith("lqdeconv")} == {"lqdeconv._pickles"}
    assert pickle.loads(data)[0] == METHODS


def test_a_plan_keeps_the_psf_that_it_was_given():
    psf, image = PSF.copy(), np.random.default_rng(0).random(SHAPE)
    plan = lq.Plan(SHAPE, psf, "tikhonov")
    psf[...] = 1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(plan))(image), plan(image))
