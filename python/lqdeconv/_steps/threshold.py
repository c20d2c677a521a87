"""The Lq threshold."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.checks import Array
from .._base.machine import require_memory
from .._base.native import core
from .._base.threads import thread_count

# Values to a kernel call: Ctrl-C acts between calls.
_CHUNK = 1 << 24


@functools.lru_cache(maxsize=64)
def _curve(q: float) -> core.LqCurve:
    return core.LqCurve(q)


def lq_rule(q: float, weight: float) -> core.Shrink:
    return core.lq_rule(_curve(q), weight)


def weight_for_cutoff(q: float, cutoff: float) -> float:
    """The weight that zeroes values up to `cutoff`; for q >= 1, that takes 2 cutoff to cutoff."""
    if q >= 1:
        return float(cutoff ** (2 - q) / q)
    jump = cutoff * 2 * (1 - q) / (2 - q)
    return float(jump ** (2 - q) / (2 * (1 - q)))


def threshold(
    values: ArrayLike,
    weight: float,
    q: float,
    *,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Return, for each value v, the x that minimises ``(x - v)**2 / 2 + weight * abs(x)**q``.

    Parameters
    ----------
    values : array_like
        Real numbers. NaN and infinities pass through.
    weight : float
        Not negative. Cao, Sun and Xu's lambda is twice this.
    q : float
        Any exponent in 0..2: 0 is the hard threshold and 1 the soft one.
    out : ndarray, optional
        Receives the result, and must have its shape and dtype. It may be `values`.
    threads : int, optional
        By default, all that the process may use.

    Returns
    -------
    ndarray
        float32 for float32 and float16 values, otherwise float64.

    Examples
    --------
    >>> threshold([0.5, -3.0], 1.0, 1)
    array([ 0., -2.])
    """
    array = check.real_array("values", values, may_be_empty=True)
    rule = lq_rule(check.number("q", q, 0, 2), check.number("weight", weight))
    count = thread_count(threads)
    dtype = np.dtype(np.float32 if array.dtype.kind == "f" and array.itemsize <= 4 else np.float64)
    if out is None:
        require_memory(array.size * dtype.itemsize)
        out = np.empty(array.shape, dtype)
    elif check.output(out, array.shape).dtype != dtype:
        raise TypeError(f"out has dtype {out.dtype}, but the result has dtype {dtype}")
    source = np.require(array, dtype, ["C", "A"]).reshape(-1)
    direct = out.flags.c_contiguous and out.flags.aligned
    if direct and np.may_share_memory(source, out):
        direct = source.ctypes.data == out.ctypes.data
    target = np.asarray(out).reshape(-1) if direct else np.empty_like(source)
    for start in range(0, source.size, _CHUNK):
        core.threshold(rule, source[start : start + _CHUNK], target[start : start + _CHUNK], count)
    if not direct:
        out[...] = target.reshape(out.shape)
    return out
