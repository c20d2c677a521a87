"""Run functions on a dask cluster. Its workers need lqdeconv, and no access to the files."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask
import distributed

from ..batch.messages import EXPECTED_ERRORS

_CONNECT_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 60
_POLL_SECONDS = 0.25
_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1PB"}  # Tasks carry their tiles.


class Cluster:
    def __init__(self, address: str, client: Any) -> None:
        self._address, self._client = address, client

    def threads(self) -> int:
        """How many tasks it can run at once. A cluster that is starting up is waited for."""
        deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        while not (count := self._threads_now()):
            self._check_deadline(deadline)
            time.sleep(_POLL_SECONDS)
        return count

    def run(self, task: Callable[[], Any], check_in: Callable[[], None]) -> Any:
        """The task's result. `check_in` is called while waiting, and may raise to give up."""
        deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        with self._blamed():
            future = self._client.submit(task, pure=False)
            finished = threading.Event()
            future.add_done_callback(lambda _: finished.set())
        while True:
            # A timeout on the result cuts its download short, so that one must be long.
            if finished.wait(_POLL_SECONDS):
                with self._blamed(), suppress(distributed.TimeoutError):
                    return future.result(_SECONDS_WITHOUT_WORKERS)
            check_in()
            if self._threads_now():
                deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
            self._check_deadline(deadline)

    def _threads_now(self) -> int:
        with self._blamed():
            return sum(self._client.nthreads(callback_timeout=_SECONDS_WITHOUT_WORKERS).values())

    def _check_deadline(self, deadline: float) -> None:
        if time.monotonic() > deadline:
            raise OSError(
                f"the cluster at {self._address} has had no worker for {_SECONDS_WITHOUT_WORKERS} s"
            )

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, EXPECTED_ERRORS) and not isinstance(error, OSError):
                raise
            cause = str(error) or type(error).__name__
            raise OSError(f"the cluster at {self._address} failed: {cause}") from error


@contextmanager
def _without_log() -> Iterator[None]:
    """The client logs tracebacks for failures that are reported here in one line."""
    logger = logging.getLogger("distributed.client")
    previous, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = previous


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    with dask.config.set(_SETTINGS), _without_log():
        make_client: Any = distributed.Client
        try:
            client = make_client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"--scheduler {address}: cannot connect ({error})") from error
        with client:
            yield Cluster(address, client)
