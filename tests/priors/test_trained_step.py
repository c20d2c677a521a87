"""One trained stage against its plain form, on random weights."""

import functools

import numpy as np
import pytest

from lqdeconv._base.native import core
from lqdeconv._fourier import Fourier
from lqdeconv.reference._trained import stage
from oracles import PRECISIONS, TOLERANCE, assert_close, random
from trained_oracles import SIZES, STAGE_WEIGHTS, random_weights

# What a stage takes off x is found in float32, whatever the precision.
CLOSE = TOLERANCE["linear"][np.float32]
weights_for = functools.cache(random_weights)


def gates_for(name, channels):
    weights = weights_for(name)
    filters, hidden = weights["analysis"].shape[1], len(weights.get("carry", [[]])[0])
    gates = random((channels, 2 * filters + hidden), seed=5) - 0.3
    gates[:, :filters] += 2
    return gates.astype(np.float32)


@functools.cache
def two_stages(name, shape):
    """x, and what stages 0 and 1 make of it. They differ in shift, and 1 takes 0's state."""
    x = (2 * random(shape) - 1).astype(np.float32).astype(float)
    gates = gates_for(name, len(x))
    first, state = stage(weights_for(name), 0, x, gates)
    second, _ = stage(weights_for(name), 1, x, gates, state)
    return x, first, second


def sources(name, x):
    """The same two stages. The second may run only once the first has."""
    weights, state = weights_for(name), None
    if "carry" in weights:
        state = np.full((len(x), *core.state_shape(*x.shape[1:])), np.nan, np.float32)
    for index, states in enumerate([(None, state), (state, None)]):
        own = [weights[key][index] for key in STAGE_WEIGHTS if key in weights]
        yield core.trained_step(x, own, index, gates_for(name, len(x)), *states)


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize(
    "shape",
    [(1, 1, 1), (1, 2, 5), (2, 7, 3), (1, 24, 24), (3, 25, 31), (4, 11, 95), (1, 13, 146)],
    ids=str,
)
def test_matches_the_reference(name, shape, simd_level):
    x, *expected = two_stages(name, shape)
    for precision in PRECISIONS:
        out = np.empty(shape, precision)
        for source, wanted in zip(sources(name, x.astype(precision)), expected, strict=True):
            core.evaluate(source, out, 1)
            assert_close(out, wanted, CLOSE)


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("shape", [(1, 8, 30), (1, 49, 35), (3, 103, 26), (1, 410, 50)], ids=str)
def test_strips_that_slide_between_two_solves_leave_no_seams(name, shape, threads):
    x, *expected = two_stages(name, shape)
    fourier = Fourier((1, *shape[1:]), shape[0], np.dtype(np.float32), 1)
    fourier.threads = threads
    fourier.transfer = fourier.spectrum_of(np.ones((1, 1, 1)))
    planes, out = fourier.planes("x"), fourier.planes("out")
    for source, wanted in zip(sources(name, planes), expected, strict=True):
        planes[...] = np.nan
        fourier.convolve(x.astype(np.float32), planes)  # left pending
        fourier.convolve(source, out)
        fourier.settle()
        assert_close(out, wanted, CLOSE)


@pytest.mark.parametrize("name", SIZES)
def test_huge_values_stay_finite(name, simd_level):
    x = (1e15 * (random((2, 9, 20)) - 0.5)).astype(np.float32)
    out = np.empty_like(x)
    for source in sources(name, x):
        core.evaluate(source, out, 1)
        assert np.isfinite(out).all()
