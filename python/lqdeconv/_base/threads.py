"""How many threads a call uses. OpenMP starts them."""

from __future__ import annotations

from typing import Any

from . import checks as check
from .machine import default_threads

_MOST_THREADS = 1024


def thread_count(threads: Any) -> int:
    return (
        default_threads()
        if threads is None
        else check.integer("threads", threads, 1, _MOST_THREADS)
    )
