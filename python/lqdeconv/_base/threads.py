"""How many threads a call uses, and how small jobs share them. OpenMP starts them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from . import checks as check
from .machine import default_threads
from .native import core

_T = TypeVar("_T")

_MOST_THREADS = 1024


def thread_count(threads: Any) -> int:
    return (
        default_threads()
        if threads is None
        else check.integer("threads", threads, 1, _MOST_THREADS)
    )


def share_out(job: Callable[[tuple[int, ...]], _T], shape: tuple[int, ...], threads: int) -> _T:
    """Run a job at every index of this shape, each on one thread. Gives the last one's result."""
    last, results = tuple(size - 1 for size in shape), []
    waiting = iter(range(math.prod(shape)))
    has_failed = False

    def work(_: int) -> None:
        nonlocal has_failed
        try:
            for number in waiting:
                if has_failed:
                    return
                index = tuple(map(int, np.unravel_index(number, shape)))
                result = job(index)
                if index == last:
                    results.append(result)
        except BaseException:
            has_failed = True
            raise

    if threads == 1 or math.prod(shape) < 2 * threads:
        work(0)
    else:
        core.each(work, threads, threads)
    return results[0]
