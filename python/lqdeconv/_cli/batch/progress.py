"""A progress bar, on a terminal only."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Report = Callable[[float], None]  # Takes the fraction of the work that is done.
Callback = Callable[[Any], None]  # Takes the library's progress object.

_SECONDS_BEFORE_SHOWING = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Report]:
    if not sys.stderr.isatty() or importlib.util.find_spec("tqdm") is None:
        yield lambda fraction: None
        return
    from tqdm import tqdm

    with tqdm(
        desc=label,
        total=1.0,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        delay=_SECONDS_BEFORE_SHOWING,
        miniters=0,
        leave=False,
    ) as bar:
        yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)


def share(report: Report, start: float, end: float) -> Report:
    """The report for a part of the work, which fills the bar from `start` to `end`."""
    return lambda fraction: report(start + (end - start) * fraction)


def as_callback(report: Report) -> Callback:
    return lambda progress: report(progress.done / max(progress.total, 1))
