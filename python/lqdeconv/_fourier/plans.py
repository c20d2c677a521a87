"""The FFTW plans, which Python makes and C++ runs.

All are one-thread, out-of-place transforms of contiguous values: the only kind that is fast without
measuring, and that survives a fork. Every thread runs the same plan, on buffers of its own.
"""

from __future__ import annotations

import functools
import math
import threading
import warnings
from typing import Any

import numpy as np
import pyfftw

from .._base.checks import Array
from .._base.native import core
from .._base.system import keep_usable_after_fork
from . import interface
from .layout import Layout, aligned

_planning = threading.RLock()
keep_usable_after_fork(_planning)


def _pyfftw_plan(source: Array, target: Array, axes: tuple[int, ...], direction: str) -> Any:
    with _planning:
        return pyfftw.FFTW(source, target, axes, f"FFTW_{direction}", ("FFTW_ESTIMATE",), threads=1)


@functools.cache
def why_slow() -> str | None:
    """Why C++ must call pyFFTW's `execute`, with the GIL; None if it can run FFTW's own plans."""
    if not interface.is_known():
        return f"pyFFTW {pyfftw.__version__} has an unknown C interface"
    return None if _runs_directly() else f"a trial of pyFFTW {pyfftw.__version__}'s plans failed"


def _runs_directly() -> bool:
    """Whether a plan that is taken out transforms other buffers than its own, as passes need."""
    own, own_result, impulse, result = (_block((8,), np.complex64) for _ in range(4))
    plan = core.FftwPlan(_pyfftw_plan(own, own_result, (0,), "FORWARD"), True)
    own[:], result[:], impulse[:] = 0, 0, np.arange(8) == 1
    plan.run(impulse, result)
    error = np.abs(result - np.exp(-2j * np.pi * np.arange(8) / 8)).max()
    return not plan.needs_gil and bool(error < 1e-5)


@functools.cache
def _warn_once(reason: str) -> None:
    warnings.warn(
        f"transforms run slowly, on one thread at a time, as {reason}; upgrade lqdeconv, or "
        f"pip install pyfftw=={interface.KNOWN_VERSIONS[-1]}",
        stacklevel=2,
    )


def _plan(source: Array, target: Array, axes: tuple[int, ...], direction: str) -> core.FftwPlan:
    with _planning:
        if reason := why_slow():
            _warn_once(reason)
    return core.FftwPlan(_pyfftw_plan(source, target, axes, direction), reason is None)


def _both_ways(source: Array, target: Array, axes: tuple[int, ...]) -> tuple[core.FftwPlan, ...]:
    return _plan(source, target, axes, "FORWARD"), _plan(target, source, axes, "BACKWARD")


def _block(shape: tuple[int, ...], dtype: Any) -> Array:
    return aligned(1, 1, math.prod(shape), np.dtype(dtype), zero=False).reshape(shape)


@functools.lru_cache(maxsize=8)
def grid_for(layout: Layout) -> core.Grid:
    depth, height, width = layout.shape
    radix = layout.row_radix
    row = _block((radix, (width + 1) // 2 // radix), layout.complex)
    real = _block(row.shape, layout.complex) if layout.halved else _block((1, width), layout.dtype)
    batch = (depth, layout.column_radix, -1)
    line, slot = (
        aligned(1, depth, 2 * height, layout.dtype, zero=False, least_pitch=True)
        .view(layout.complex)
        .reshape(batch)
        for _ in range(2)
    )
    plans = _both_ways(real, row, (1,)) + _both_ways(line, slot, (0, 2) if depth > 1 else (2,))
    twiddles = (layout.row_twiddles, layout.column_twiddles, layout.untangling)
    return core.Grid(
        layout.shape, (radix, layout.column_radix), *twiddles, plans, layout.strip_rows
    )


@functools.lru_cache(maxsize=32)
def real_plans(rows: int, columns: int, dtype: np.dtype[Any]) -> tuple[core.FftwPlan, ...]:
    """Forward and backward, between a plane and its half spectrum."""
    half = _block((rows, columns // 2 + 1), np.result_type(dtype, np.complex64))
    return _both_ways(_block((rows, columns), dtype), half, (0, 1) if rows > 1 else (1,))
