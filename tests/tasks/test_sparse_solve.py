"""sparse_solve against planted signals, closed-form solutions and optimality conditions."""

import numpy as np
import pytest
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from lqdeconv import reference
from lqdeconv._tasks.sparse import sparse_solve


def planted(seed, rows=40, columns=80, count=8):
    rng = np.random.default_rng(seed)
    x = np.zeros(columns)
    x[rng.choice(columns, count, replace=False)] = rng.standard_normal(count)
    return rng.standard_normal((rows, columns)), x


def test_recovers_100_of_512_from_250_measurements():
    problems = [planted(seed, 250, 512, 100) for seed in range(10)]
    errors = [np.abs(sparse_solve(a, a @ x, sparsity=100) - x).max() for a, x in problems]
    assert sum(error < 1e-6 for error in errors) >= 8


@pytest.mark.parametrize("q", [0, 0.3, 2 / 3, 1])
@pytest.mark.parametrize("choice", [{"sparsity": 8}, {"sparsity": 12}, {"weight": 1e-5}])
def test_every_sparse_exponent_recovers(q, choice):
    matrix, x = planted(0)
    np.testing.assert_allclose(sparse_solve(matrix, matrix @ x, q=q, **choice), x, atol=1e-4)


@pytest.mark.parametrize(
    "distort",
    [
        lambda a: a * 1e-20,
        lambda a: a * np.logspace(-3, 3, 80),
        lambda a: a * np.logspace(-2, 2, 40)[:, None],
        lambda a: (a > 0).astype(np.uint8),
        lambda a: sparse.csr_matrix(a * (a > 0.5)),
        aslinearoperator,
    ],
)
def test_scaling_and_storage_do_not_matter(distort):
    matrix, x = planted(1)
    operator = distort(matrix)
    np.testing.assert_allclose(sparse_solve(operator, operator @ x, sparsity=8), x, atol=1e-5)


def test_a_large_operator_needs_only_products():
    rng = np.random.default_rng(2)
    rows, gains = rng.choice(4096, 600, replace=False), rng.uniform(0.1, 10, 4096)
    operator = LinearOperator(
        (600, 4096),
        matvec=lambda x: fft.dct(gains * x, norm="ortho")[rows],
        rmatvec=lambda y: gains * fft.idct(np.bincount(rows, y, 4096), norm="ortho"),
    )
    x = planted(2, 1, 4096, 30)[1]
    np.testing.assert_allclose(sparse_solve(operator, operator @ x, sparsity=30), x, atol=1e-6)


def test_with_noise_it_fits_as_well_as_the_true_support():
    matrix, x = planted(3)
    y = matrix @ x + np.random.default_rng(3).normal(0, 0.05, 40)
    result = sparse_solve(matrix, y, sparsity=8)
    assert np.count_nonzero(result) <= 8
    assert np.sum((matrix @ result - y) ** 2) <= np.linalg.lstsq(matrix[:, x != 0], y, -1)[1] + 1e-9


@pytest.mark.parametrize("q", [0.5, 1, 1.5, 1.999, 2])
def test_a_weight_gives_a_stationary_point_of_the_stated_objective(q):
    matrix, x = planted(4)
    matrix *= np.linspace(0.5, 8, 80)
    y, weight = 3 * matrix @ x, 2.0
    result = sparse_solve(matrix, y, q=q, weight=weight)
    pull, on = matrix.T @ (y - matrix @ result), result != 0
    slope = weight * q * np.sign(result[on]) * np.abs(result[on]) ** (q - 1)
    assert on.any()
    np.testing.assert_allclose(pull[on], slope, atol=1e-3)
    assert q < 1 or np.all(np.abs(pull[~on]) <= weight)


@pytest.mark.parametrize("q", [0, 0.5, 1, 1.5])
def test_the_identity_gives_the_threshold(q):
    y = np.array([-3, 0.1, 0, 2, -0.2, 5], np.float32)
    result = sparse_solve(np.eye(6), y, q=q, weight=0.5)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, reference.threshold(y, 0.5, q), atol=1e-5)


def test_nothing_measured_gives_zeros():
    np.testing.assert_array_equal(sparse_solve(np.ones((2, 3)), [0, 0], weight=1), [0, 0, 0])
    np.testing.assert_array_equal(sparse_solve(np.zeros((2, 3)), [1, 2], sparsity=1), [0, 0, 0])


def test_running_out_of_iterations_warns():
    matrix, x = planted(5)
    with pytest.warns(RuntimeWarning, match="iterations=1"):
        sparse_solve(matrix, matrix @ x, q=1.5, weight=100, iterations=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weight": None}, "exactly one"),
        ({"sparsity": 1}, "exactly one"),
        ({"weight": -1}, "weight is"),
        ({"q": 3}, "q is"),
        ({"iterations": 0}, "iterations is"),
        ({"weight": None, "sparsity": 3}, "sparsity is"),
        ({"weight": None, "sparsity": 1.5}, "sparsity is"),
        ({"weight": None, "sparsity": 1, "q": 1.5}, "with sparsity"),
        ({"measurements": [1, 2, 3]}, "measurements has shape"),
        ({"measurements": [1, np.nan]}, "measurements holds"),
        ({"operator": np.ones(2)}, "operator has shape"),
        ({"operator": np.ones((2, 3), complex)}, "operator has dtype"),
        ({"operator": np.full((2, 3), np.nan)}, "operator holds"),
        ({"operator": LinearOperator((2, 3), lambda x: x[:2])}, "rmatvec"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    arguments = {"operator": np.ones((2, 3)), "measurements": [1, 2], "weight": 1} | changes
    with pytest.raises((ValueError, TypeError), match=message):
        sparse_solve(**arguments)
