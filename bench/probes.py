"""Measurements that need a process of their own. Importing this does not import lqdeconv."""

from __future__ import annotations

import multiprocessing
import os
import re
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_kept: dict[str, Callable[[], Array]] = {}


@contextmanager
def fresh_process(**environment: str) -> Iterator[ProcessPoolExecutor]:
    """A new interpreter with these environment variables, to submit the probes below to."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        with mock.patch.dict(os.environ, environment):
            process.submit(os.getpid).result()  # starts it
        yield process


def start_up(image: Array, psf: Array) -> tuple[float, float, Array]:
    """Seconds to import beyond NumPy and pyFFTW; of the first call beyond later ones; a result."""
    import_module("pyfftw")
    marks = [time.perf_counter()]
    lq = import_module("lqdeconv")
    marks.append(time.perf_counter())
    for _ in range(4):
        result = lq.deconvolve(image, psf)
        marks.append(time.perf_counter())
    importing, first, *later = np.diff(marks)
    return float(importing), float(first - np.median(later)), result


def peak_memory(image: Array, psf: Any, method: Any, reused: bool) -> tuple[int, Array]:
    """Peak bytes of a whole call or a reused Plan, beyond its input and output; the result."""
    import lqdeconv as lq

    out = image.copy()
    if reused:
        plan = lq.Plan(image.shape, psf, method)
        plan(image, out=out)
        return _peak_bytes(lambda: plan(image, out=out)), out
    lq.deconvolve(image[..., :64, :64], psf, method)  # loads the code, which is not working memory
    return _peak_bytes(lambda: lq.deconvolve(image, psf, method, out=out)), out


def command(words: list[str]) -> tuple[float, int]:
    """Seconds, and the process's peak resident bytes; 0 of those where the system does not tell."""
    start = time.perf_counter()
    if import_module("lqdeconv._cli").main(words):
        raise RuntimeError(f"lqdeconv {' '.join(words)} failed")
    return time.perf_counter() - start, _resident_peak()


def _peak_bytes(call: Callable[[], object]) -> int:
    """The larger of what Python traces and, on Linux, the growth of the resident set."""
    if sys.platform == "linux":
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = _resident_peak()
    tracemalloc.start()
    call()
    traced = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return max(traced, _resident_peak() - before)


def _resident_peak() -> int:
    status = Path("/proc/self/status").read_text() if sys.platform == "linux" else ""
    found = re.search(r"VmHWM:\s*(\d+) kB", status)
    return 1024 * int(found[1]) if found else 0


def keep_jobs(image: Array, psf: Array, values: Array) -> tuple[str, dict[str, Array]]:
    """Prepare one-thread jobs for `run_job`. Return the SIMD level in use and their results."""
    import lqdeconv as lq

    from .workloads import six_step_plan

    out = np.empty_like(values)
    _kept["threshold"] = lambda: lq.threshold(values, 1 / 256, 2 / 3, out=out, threads=1)
    _kept["plan"] = six_step_plan(image, psf, threads=1)
    _kept["fast"] = lambda: lq.deconvolve(image, psf, "fast", threads=1)
    _kept["best"] = lambda: lq.deconvolve(image, psf, "best", threads=1)
    return str(lq.build_info()["simd"]), {name: job() for name, job in _kept.items()}


def run_job(name: str, repeats: int) -> None:
    for _ in range(repeats):
        _kept[name]()
