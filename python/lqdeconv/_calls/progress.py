"""What a user's callback is told."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

_TICKS = 100  # of progress, for each plane


class Progress(NamedTuple):
    """What a callback gets: `done` rises to `total`."""

    done: int
    total: int


Callback = Callable[[Progress], object]


class Reporter:
    """Counts the planes of a call as they are finished."""

    def __init__(self, callback: Any, planes: int) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r}")
        self._callback, self._total = callback, planes * _TICKS
        self._done = self._ticks = 0

    def begin(self, planes: int) -> None:
        """The reports that follow are on this many further planes."""
        self._done, self._ticks = self._done + self._ticks, planes * _TICKS

    def __call__(self, share: float) -> None:
        if self._callback is not None:
            self._callback(Progress(self._done + int(share * self._ticks), self._total))
