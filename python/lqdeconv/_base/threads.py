"""Python threads for FFTW strips, which OpenMP cannot run."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from . import checks as check
from .machine import default_threads

_T = TypeVar("_T")
_MOST_THREADS = 1024


def thread_count(threads: Any) -> int:
    return (
        default_threads()
        if threads is None
        else check.integer("threads", threads, 1, _MOST_THREADS)
    )


class _Job:
    """Items that threads take in turn. A helper that wakes late finds none, and delays nobody."""

    def __init__(self, function: Callable[[Any], object], items: Sequence[Any]) -> None:
        self.function: Callable[[Any], object] | None = function
        self.items = list(reversed(items))
        self.error: BaseException | None = None
        self.helpers: list[threading.Lock] = []

    def work(self) -> None:
        while function := self.function:
            try:
                item = self.items.pop()
            except IndexError:
                return
            function(item)

    def help(self) -> None:
        with (busy := threading.Lock()):
            self.helpers.append(busy)
            try:
                self.work()
            except BaseException as error:
                self.error, self.function = error, None

    def finish(self) -> None:
        self.function = None  # also lets go of its arrays while the job sits in the queue
        for busy in self.helpers:
            with busy:
                pass


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.jobs: queue.SimpleQueue[_Job] = queue.SimpleQueue()
        self.workers: list[threading.Thread] = []

    def offer(self, job: _Job, helpers: int) -> None:
        while len(self.workers) < helpers:
            worker = threading.Thread(target=self._serve, name="lqdeconv", daemon=True)
            try:
                worker.start()
            except RuntimeError:  # no more threads to be had: the caller does the work
                break
            self.workers.append(worker)
        for _ in range(min(helpers, len(self.workers))):
            self.jobs.put(job)

    def _serve(self) -> None:
        while True:
            self.jobs.get().help()


_pool = _Pool()
os.register_at_fork(after_in_child=_pool.reset)


def for_each(function: Callable[[_T], object], items: Sequence[_T], threads: int) -> None:
    """Call `function` on every item. The caller works too, so Ctrl-C acts between items."""
    if threads == 1 or len(items) < 2:
        for item in items:
            function(item)
        return
    job = _Job(function, items)
    try:
        _pool.offer(job, min(threads, len(items)) - 1)
        job.work()
    finally:
        job.finish()
    if job.error is not None:
        raise job.error
