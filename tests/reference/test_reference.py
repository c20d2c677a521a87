"""The NumPy reference against brute-force minimisation and dense linear algebra."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from lqdeconv import reference

EXPONENTS = [0, 0.01, 0.3, 1 / 2, 2 / 3, 0.9, 0.9999, 1, 1.0001, 1.4, 1.99, 2]
RULES = [("closed-form", q) for q in EXPONENTS] + [("roots", 1 / 2), ("roots", 2 / 3)]


def lq_penalty(weight, q):
    return lambda x: weight * np.abs(x) ** q * (x != 0)


def brute_force(values, penalty):
    """Search between 0 and each value, on ever finer grids around the best point."""
    v = np.asarray(values, float).reshape(-1, 1)
    share, width = np.full_like(v, 0.5), 0.5
    for points in (2001, 101, 101, 101):
        shares = np.clip(share + np.linspace(-width, width, points), 0, 1)
        costs = (shares * v - v) ** 2 / 2 + penalty(shares * v)
        share = np.take_along_axis(shares, costs.argmin(axis=1, keepdims=True), axis=1)
        width *= 2 / (points - 1)
    return (share * v).reshape(np.shape(values))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("rule", "q"), RULES)
def test_threshold_is_the_minimiser(rule, q, dtype):
    rng = np.random.default_rng(1)
    values = (rng.standard_normal((8, 10)) * np.logspace(-2, 1.5, 10)).astype(dtype)
    for weight in (0.004, 0.7):
        result = reference.threshold(values, weight, q, rule=rule)
        assert result.dtype == dtype
        error = np.abs(result - brute_force(values, lq_penalty(weight, q)))
        assert np.all(error <= 3e-6 * np.abs(values))


@pytest.mark.parametrize("q", [0.2, 1 / 2, 2 / 3, 0.8])
def test_table_is_close_to_the_minimiser_even_past_its_end(q):
    values = np.random.default_rng(2).standard_normal(100) * np.logspace(-2, 2, 100)
    expected = brute_force(values, lq_penalty(0.05, q))
    np.testing.assert_allclose(reference.threshold(values, 0.05, q, rule="table"), expected, 2e-3)


@pytest.mark.parametrize(("rule", "q"), [*RULES[:-3], *RULES[-2:], ("table", 0.7)])
def test_extreme_values_pass_through(rule, q):
    values = np.array([0, np.nan, np.inf, -np.inf, 1e30], np.float32)
    np.testing.assert_allclose(reference.threshold(values, 1e-9, q, rule=rule), values, 1e-5)
    np.testing.assert_array_equal(reference.threshold(values, 0, q, rule=rule), values)
    assert reference.threshold([], 1, q, rule=rule).shape == (0,)


@pytest.mark.parametrize("rule", ["closed-form", "roots"])
def test_mixed_threshold_is_the_minimiser(rule):
    values = np.random.default_rng(3).standard_normal(100)
    expected = brute_force(values, lambda x: 0.1 * np.abs(x) + 0.2 * np.sqrt(np.abs(x)))
    result = reference.mixed_threshold(values, 0.1, 0.2, rule=rule)
    np.testing.assert_allclose(result, expected, atol=1e-6)


def dense_solve(y, psf, q, fidelity, betas, inner):
    basis = np.eye(y.size).reshape(-1, *y.shape)

    def matrix(operator):
        return np.array([operator(unit).ravel() for unit in basis]).T

    blur = matrix(lambda x: ndimage.convolve(x, psf / psf.sum(), mode="wrap"))
    gradient = np.vstack([matrix(lambda x, a=a: np.roll(x, -1, a) - x) for a in range(y.ndim)])
    x = y.ravel()
    for beta in np.repeat(betas, inner):
        w = brute_force(gradient @ x, lq_penalty(1 / beta, q))
        x = np.linalg.solve(
            fidelity * blur.T @ blur + beta * gradient.T @ gradient,
            fidelity * blur.T @ y.ravel() + beta * gradient.T @ w,
        )
    return x.reshape(y.shape)


@pytest.mark.parametrize("q", [1 / 2, 2 / 3, 1.3])
@pytest.mark.parametrize(
    ("shape", "taps"), [((13,), (4,)), ((7, 6), (2, 3)), ((6, 5), (3, 4)), ((3, 4, 5), (3, 2, 3))]
)
def test_deconvolve_matches_a_dense_solve(shape, taps, q):
    rng = np.random.default_rng(4)
    y, psf = rng.random(shape), rng.random(taps)
    settings = {"q": q, "fidelity": 300, "betas": [4, 30], "inner": 2}
    expected = dense_solve(y, psf, **settings)
    np.testing.assert_allclose(reference.deconvolve(y, psf, **settings), expected, atol=1e-6)
    single = reference.deconvolve(y.astype(np.float32), psf, **settings)
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, expected, atol=1e-4)


def half_quadratic(prior=None, **changes):
    lq = {"q": 0.5, "isotropic": False, "order": 1, "filters": None} | (prior or {})
    fields = {"fidelity": 300, "betas": (4, 30), "inner": 2, "start": "input", "data": "l2"}
    return SimpleNamespace(prior=SimpleNamespace(**lq), **fields | changes)


def test_a_method_object_stands_for_the_keywords():
    y, psf = np.random.default_rng(5).random((6, 5)), np.ones((2, 3))
    expected = dense_solve(y, psf, 0.5, 300, [4, 30], 2)
    np.testing.assert_allclose(reference.deconvolve(y, psf, half_quadratic()), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "fast"}, "method is"),
        ({"method": half_quadratic(fidelity=None)}, "method is"),
        ({"method": half_quadratic(start="wiener")}, "method is"),
        ({"method": half_quadratic(data="l1")}, "method is"),
        ({"method": half_quadratic({"isotropic": True})}, "method is"),
        ({"method": half_quadratic({"filters": np.ones((2, 2, 2))})}, "method is"),
        ({"method": half_quadratic(), "q": 1}, "one or the other"),
        ({"boundary": "unknown"}, "boundary"),
        ({"q": 2.5}, "q is"),
        ({"q": 0.7, "rule": "roots"}, "q is"),
        ({"q": 1, "rule": "table"}, "q is"),
        ({"rule": "newton"}, "rule is"),
        ({"fidelity": 0}, "fidelity"),
        ({"betas": []}, "betas"),
        ({"betas": [1, np.nan]}, "betas"),
        ({"inner": 0}, "inner"),
        ({"psf": np.ones(3)}, "psf has 1 axes"),
        ({"psf": np.ones((3, 9))}, "psf has shape"),
        ({"psf": np.zeros((3, 3))}, "sum of psf"),
        ({"image": np.full((8, 8), np.nan)}, "image holds"),
        ({"image": np.ones((8, 8), np.uint8)}, "image has dtype"),
    ],
)
def test_what_it_cannot_honour_is_refused(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        reference.deconvolve(**{"image": np.ones((8, 8)), "psf": np.ones((3, 3))} | changes)
