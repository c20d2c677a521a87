"""Iterative Lq thresholding for any linear operator (Cao, Sun and Xu 2013, section 5)."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._steps.threshold import threshold

Vector = NDArray[Any]
Shrink = Callable[[Vector, float], Vector]  # the proximal map, of (values, step)

_DENSE_ENTRIES = 2**21  # operators up to this size are written out as a matrix
_PATH_STAGES, _PATH_FALL, _STEPS_PER_STAGE = 120, 0.85, 40


def sparse_solve(
    operator: Any,
    measurements: ArrayLike,
    *,
    q: float = 0.5,
    weight: float | None = None,
    sparsity: int | None = None,
    iterations: int = 20_000,
) -> Vector:
    """Find a sparse x for which ``operator @ x`` is close to the measurements.

    Parameters
    ----------
    operator : array_like, SciPy sparse matrix or LinearOperator
        The real matrix A, of shape (m, n). Its columns need not be normalised.
    measurements : array_like
        The m values y.
    q : float
        The exponent of the threshold, in 0..2. Below 1 the problem is not convex: x is the best
        local minimum found while the threshold is lowered step by step.
    weight : float, optional
        Minimise ``sum((A @ x - y)**2) / 2 + weight * sum(abs(x)**q)``.
    sparsity : int, optional
        In place of `weight`: choose at most this many entries by thresholding, with q at most 1,
        and fit them by least squares.
    iterations : int
        The most steps of the last descent for a `weight`. Running out gives a RuntimeWarning.

    Returns
    -------
    ndarray
        The n values x, in float32 if the measurements are, and otherwise in float64.

    Examples
    --------
    >>> matrix = np.random.default_rng(0).standard_normal((20, 50))
    >>> x = sparse_solve(matrix, 2 * matrix[:, 7] - 3 * matrix[:, 30], sparsity=2)
    >>> np.flatnonzero(x).tolist(), x[x != 0].round(6).tolist()
    ([7, 30], [2.0, -3.0])
    """
    matrix, y = _checked_system(operator, measurements)
    _check_settings(q, weight, sparsity, iterations, matrix.shape)
    dtype = np.float32 if np.asarray(measurements).dtype == np.float32 else np.float64
    q, norms, peak = float(q), _column_norms(matrix), float(np.abs(y).max())
    if not np.any(matrix.T @ y):
        return np.zeros(matrix.shape[1], dtype)

    # Solve for z = x * norms / peak: unit columns and unit data make every step size right.
    # The floor keeps the powers of the norms in `_minimise` within the range of a float.
    floor = 1e-12 if q <= 1 else max(1e-12, 10 ** (-100 * (2 - q) / q))
    norms = np.maximum(norms, floor * norms.max())
    system = _System(_scale_columns(matrix, 1 / norms), y / peak)
    if weight is None:
        z = _search(system, q, sparsity or 0, lambda z: 0.0)
    else:
        scaled_weight = float(weight) * peak ** (q - 2) / float(norms.max()) ** q
        z = _minimise(system, q, scaled_weight, norms / norms.max(), iterations)
    return np.asarray(z * (peak / norms), dtype)


class _System:
    """The data term |A z - y|^2 / 2."""

    def __init__(self, matrix: Any, y: Vector) -> None:
        self.matrix, self.adjoint, self.y = matrix, matrix.T, y
        self.zero = np.zeros(matrix.shape[1])
        vector = np.random.default_rng(0).standard_normal(matrix.shape[1])
        for _ in range(50):  # power iteration, which nears |A|^2 from below
            vector = self.adjoint @ (matrix @ (vector / np.linalg.norm(vector)))
        self.step = 0.95 / float(np.linalg.norm(vector))

    def misfit(self, z: Vector) -> float:
        return float(np.sum((self.matrix @ z - self.y) ** 2)) / 2

    def descend(self, z: Vector, shrink: Shrink, steps: int, tol: float) -> tuple[Vector, bool]:
        """Threshold gradient steps, with momentum that restarts on overshoot. True if settled."""
        ahead, run = z, 0
        for _ in range(steps):
            gradient = self.adjoint @ (self.matrix @ ahead - self.y)
            previous, z = z, shrink(ahead - self.step * gradient, self.step)
            if np.linalg.norm(z - ahead) <= tol * np.linalg.norm(z):
                return z, True
            run = run + 1 if np.dot(z - ahead, z - previous) > 0 else 0
            ahead = z + run / (run + 3) * (z - previous)
        return z, False

    def fit(self, support: Vector) -> Vector:
        """Least squares on the entries where `support` is True."""
        from scipy.sparse.linalg import lsqr

        columns = _scale_columns(self.matrix, support.astype(float))
        return np.asarray(lsqr(columns, self.y, atol=1e-13, btol=1e-13, iter_lim=300)[0])

    def variants(self) -> Iterator[_System]:
        """Itself, then with orthonormal rows, which helps when A is badly conditioned."""
        yield self
        if isinstance(self.matrix, np.ndarray):
            left, singular, right = np.linalg.svd(self.matrix, full_matrices=False)
            kept = singular > 1e-10 * singular[0]
            yield _System(right[kept], (self.y @ left)[kept] / singular[kept])


def _minimise(system: _System, q: float, weight: float, norms: Vector, steps: int) -> Vector:
    """Minimise the misfit plus weight * sum |z / norms|^q."""
    units = norms ** (-q / (2 - q)) if q < 2 else 1.0  # in these, all entries have one weight

    def shrink_by(strength: float) -> Shrink:
        return lambda v, step: units * threshold(v / units, step * strength, q, threads=1)

    def penalty(z: Vector) -> float:
        return weight * float(np.sum(np.abs(z / norms)[z != 0] ** q))

    z = system.zero
    if q < 1:
        z = _search(system, q, min(system.matrix.shape), penalty)
    elif weight < 1:  # convex, but a small weight is reached far sooner from above
        for strength in np.geomspace(1, max(weight, 1e-12), 30):
            z, _ = system.descend(z, shrink_by(strength), 5 * _STEPS_PER_STAGE, 1e-9)
    z, settled = system.descend(z, shrink_by(weight), steps, 1e-9)
    if not settled:
        message = f"sparse_solve has not converged in iterations={steps}; allow more"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return z


def _search(system: _System, q: float, most: int, penalty: Callable[[Vector], float]) -> Vector:
    """The cheapest least-squares fit on at most `most` entries that thresholding picks."""
    best, exact = system.zero, 1e-20 * system.misfit(system.zero)
    least = system.misfit(best)
    # Thresholds harder than q = 1/2 hold on to their early mistakes, and a nearly convex one
    # does better when the entries are all of one size.
    exponents = sorted({max(q, 0.5), max(q, 0.9)})
    for variant, exponent in ((v, e) for v in system.variants() for e in exponents):
        tried = system.zero != 0
        for z in _path(variant, exponent):
            support = np.zeros(z.size, bool)
            support[np.argpartition(-np.abs(z), most - 1)[:most]] = True
            support &= z != 0
            if not np.array_equal(support, tried):
                tried, fit = support, system.fit(support)
                misfit = system.misfit(fit)
                if misfit + penalty(fit) < least:
                    best, least = fit, misfit + penalty(fit)
                if misfit <= exact or penalty(fit) > 2 * least:
                    break
            if np.count_nonzero(z) > 3 * most + 10:
                break
        if least <= exact:
            break
    return best


def _path(system: _System, q: float) -> Iterator[Vector]:
    """Solutions under a threshold that falls from where nothing survives it."""
    z = system.zero
    cutoff = system.step * float(np.abs(system.adjoint @ system.y).max())
    for _ in range(_PATH_STAGES):
        cutoff *= _PATH_FALL
        z, _settled = system.descend(z, _shrink_at(cutoff, q), _STEPS_PER_STAGE, 1e-3 * cutoff)
        yield z


def _shrink_at(cutoff: float, q: float) -> Shrink:
    """The Lq threshold, for q <= 1, that zeroes magnitudes up to `cutoff`."""
    weight = (cutoff / (2 - q)) ** (2 - q) * (2 - 2 * q) ** (1 - q)
    return lambda values, _step: threshold(values, weight, q, threads=1)


def _scale_columns(matrix: Any, factors: Vector) -> Any:
    from scipy.sparse import diags
    from scipy.sparse.linalg import aslinearoperator

    if isinstance(matrix, np.ndarray):
        return matrix * factors
    return aslinearoperator(matrix) @ aslinearoperator(diags(factors))


def _column_norms(matrix: Any) -> Vector:
    if isinstance(matrix, np.ndarray):
        norms = np.linalg.norm(matrix, axis=0)
    else:  # the root mean square of A'r over random r, within about 10%
        rng = np.random.default_rng(0)
        probes = (matrix.T @ rng.standard_normal(matrix.shape[0]) for _ in range(64))
        norms = np.sqrt(sum(probe**2 for probe in probes) / 64)
    if not np.isfinite(norms).all():
        raise ValueError("operator holds or returns NaN or infinity; expected finite values")
    return np.asarray(norms)


def _checked_system(operator: Any, measurements: ArrayLike) -> tuple[Any, Vector]:
    from scipy.sparse import issparse
    from scipy.sparse.linalg import aslinearoperator

    implicit = issparse(operator) or hasattr(operator, "matvec")
    matrix = aslinearoperator(operator) if implicit else np.asarray(operator)
    y = np.asarray(measurements)
    for name, dtype in (("operator", np.dtype(matrix.dtype)), ("measurements", y.dtype)):
        if dtype.kind not in "biuf":
            raise TypeError(f"{name} has dtype {dtype}; expected real numbers")
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"operator has shape {matrix.shape}; expected (m, n), both from 1 up")
    rows, columns = map(int, matrix.shape)
    if y.shape != (rows,):
        raise ValueError(f"measurements has shape {y.shape}; expected ({rows},), as operator does")
    if not np.isfinite(y).all() or np.ma.is_masked(measurements):
        raise ValueError("measurements holds NaN, infinity or masked values; expected finite ones")
    if not implicit:
        return np.asarray(matrix, float), y.astype(float)
    try:
        aslinearoperator(matrix).rmatvec(y.astype(float))
    except NotImplementedError:
        raise TypeError("operator has no rmatvec; expected one that can apply A.T too") from None
    if rows * max(rows, columns) <= _DENSE_ENTRIES:
        matrix = np.array([matrix.T @ unit for unit in np.eye(rows)], float)
    return matrix, y.astype(float)


def _check_settings(
    q: float, weight: float | None, sparsity: int | None, iterations: int, shape: tuple[int, int]
) -> None:
    if (weight is None) == (sparsity is None):
        raise ValueError(f"weight is {weight} and sparsity is {sparsity}; expected exactly one")
    _check_range("iterations", iterations, Integral, 1, math.inf)
    if sparsity is None:
        _check_range("q", q, Real, 0, 2)
        _check_range("weight", weight, Real, 0, math.inf)
    else:
        _check_range("q (with sparsity)", q, Real, 0, 1)
        _check_range("sparsity", sparsity, Integral, 1, min(shape))


def _check_range(name: str, value: Any, kind: type, low: float, high: float) -> None:
    wanted = f"a {'whole' if kind is Integral else 'finite'} number in {low}..{high}"
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(f"{name} is {value!r}; expected {wanted}")
    number: Any = value
    if not (low <= number <= high and math.isfinite(number)):
        raise ValueError(f"{name} is {value}; expected {wanted}")
