"""`threshold` is the true minimiser, for any q, in any layout."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lqdeconv as lq
from oracles import PRECISIONS, TOLERANCE, assert_close, minimiser, power, random

EXPONENTS = [0, 1e-9, 0.01, 0.3, 0.5, 2 / 3, 0.8, 0.99, 1 - 1e-9, 1, 1 + 1e-9, 1.01, 1.5, 1.99, 2]
VALUES = (6 * random(101) - 3).astype(np.float32)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("q", EXPONENTS)
def test_matches_a_search(q, precision):
    for weight in (0.01, 0.9):
        result = lq.threshold(VALUES.astype(precision), weight, q)
        assert result.dtype == precision
        assert_close(result, minimiser(VALUES, weight, power(q)), TOLERANCE["threshold"][precision])


@pytest.mark.parametrize("precision", PRECISIONS)
@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(q=st.floats(0, 2), decades=st.floats(-1, 1), weight=st.floats(1e-3, 3))
def test_nothing_costs_less_at_any_magnitude(precision, q, decades, weight):
    # Scaling v by s and the weight by s^(2 - q) scales the minimiser by s.
    scale = 10 ** (decades * (30 if precision == np.float32 else 150))
    values = (VALUES.astype(float) * scale).astype(precision)
    result = lq.threshold(values, weight * scale ** (2 - q), q).astype(float) / scale
    v = values.astype(float) / scale

    def cost(x):
        return (x - v) ** 2 / 2 + weight * power(q)(np.abs(x))

    excess = cost(result) - cost(minimiser(v, weight, power(q)))
    assert excess.max() < TOLERANCE["stationary"][precision]


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("q", [0.01, 0.5, 2 / 3, 0.9, 1.3, 1.5, 1.99])
def test_survivors_are_stationary_over_many_decades(q, precision):
    values = np.geomspace(1 if q > 1 else 2, 1e30, 500).astype(precision)
    x = lq.threshold(values, 0.5, q).astype(float)
    assert_close(
        (x + 0.5 * q * x ** (q - 1)) / values, np.ones(500), TOLERANCE["stationary"][precision]
    )


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("q", [0, 0.01, 0.5, 2 / 3, 0.9, 0.99])
def test_the_jump_is_where_zero_and_the_root_cost_the_same(q, precision):
    jump = (2 * 0.7 * (1 - q)) ** (1 / (2 - q))
    cutoff = jump + 0.7 * q * jump ** (q - 1)
    below, above = lq.threshold(precision([cutoff * (1 - 1e-6), cutoff * (1 + 1e-6)]), 0.7, q)
    assert below == 0
    assert above == pytest.approx(jump, abs=1e-5)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("q", EXPONENTS)
def test_special_values_and_weights(q, precision):
    special = precision([np.nan, np.inf, -np.inf, 0])
    for weight in (0, 1e-300, 1, 1e300):
        np.testing.assert_array_equal(lq.threshold(special, weight, q), special)
    values = VALUES.astype(precision)
    np.testing.assert_array_equal(lq.threshold(values, 0, q), values)
    assert_close(lq.threshold(values, 1e-300, q), values, TOLERANCE["threshold"][precision])
    assert_close(lq.threshold(values, 1e300, q), 0 * values, 1e-30)


GRID = np.arange(-12.0, 12).reshape(4, 6)
SHRUNK = np.sign(GRID) * np.maximum(np.abs(GRID) - 2, 0)


@pytest.mark.parametrize(
    ("arrange", "dtype"),
    [
        (np.asfortranarray, np.float64),
        (lambda a: a[::-1, ::2], np.float64),
        (lambda a: a.astype(">f4"), np.float32),
        (lambda a: a.astype(np.float16), np.float32),
        (lambda a: a.astype(np.int8), np.float64),
        (lambda a: a.tolist(), np.float64),
        (lambda a: a[0, 0], np.float64),
        (lambda a: a[:0], np.float64),
        (lambda a: np.broadcast_to(a, (2, 4, 6)), np.float64),
        (lambda a: np.frombuffer(b"\0" + a.tobytes(), offset=1), np.float64),
    ],
)
def test_layouts(arrange, dtype):
    result = lq.threshold(arrange(GRID), 2, 1)
    assert result.dtype == dtype
    assert_close(result, np.asarray(arrange(SHRUNK)), TOLERANCE["threshold"][dtype])


@pytest.mark.parametrize(
    "views",
    [
        lambda a: (a[:4], a[:4]),
        lambda a: (a[:4], a[1:5]),
        lambda a: (a[1:5], a[:4]),
        lambda a: (a[:4], a[3::-1]),
        lambda a: (a[:4], np.empty((6, 4)).T),
    ],
)
def test_out_may_overlap_or_be_strided(views):
    values, out = views(np.zeros((5, 6)))
    values[...] = GRID
    assert lq.threshold(values, 2, 1, out=out) is out
    assert_close(out, SHRUNK, TOLERANCE["linear"][np.float64])


def test_threads_share_a_long_array():
    result = lq.threshold(np.tile(VALUES, 2000), 0.3, 0.5, threads=2).reshape(2000, -1)
    expected = np.tile(minimiser(VALUES, 0.3, power(0.5)), (2000, 1))
    assert_close(result, expected, TOLERANCE["threshold"][np.float32])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("q", q) for q in (-0.1, 2.1, np.nan, "1")],
        *[("weight", weight) for weight in (-1, np.nan, np.inf, [1, 2])],
        *[("values", values) for values in ([1j], ["a"], [[1], [1, 2]])],
        *[("out", out) for out in (np.empty(3), np.empty(2, np.float32), [0, 0])],
        ("out", np.broadcast_to(0.0, 2)),
        ("threads", 0),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=rf"^{name} "):
        lq.threshold(**{"values": [1.0, 2.0], "weight": 1, "q": 1, name: value})
