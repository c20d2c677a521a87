"""Errors and warnings, each as one line on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..._base.system import means_closed_pipe
from ..._files import FileError

# What bad input raises. Anything else is a fault of ours, and keeps its traceback.
EXPECTED_ERRORS = (ValueError, TypeError, MemoryError, OSError)


class UsageError(ValueError):
    """The command line is wrong, whatever the files hold."""


def show(line: str, stream: TextIO | None = None) -> None:
    """Print a line, even if a file name in it is not in the stream's encoding."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        if means_closed_pipe(error):
            raise BrokenPipeError(*error.args) from error
        raise


def describe(problem: Exception | str, subject: Path | None = None) -> str:
    """One line that names the file concerned."""
    text = " ".join(line.strip() for line in str(problem).splitlines())
    if not text and isinstance(problem, MemoryError):
        text = "not enough memory"
    return text if subject is None or isinstance(problem, FileError) else f"{subject}: {text}"


def show_error(error: Exception, subject: Path | None = None) -> None:
    show(f"lqdeconv: error: {describe(error, subject)}", sys.stderr)


def show_warning(text: str, subject: Path | None = None) -> None:
    show(f"lqdeconv: warning: {describe(text, subject)}", sys.stderr)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The distinct warnings given inside the block, which are not shown."""
    texts: list[str] = []

    def collect(message: Warning | str, *_: object, **__: object) -> None:
        if describe(message) not in texts:
            texts.append(describe(message))

    with warnings.catch_warnings():
        _warn_users_only()
        warnings.showwarning = collect
        yield texts


@contextmanager
def shown_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        _warn_users_only()
        warnings.showwarning = lambda message, *_, **__: show_warning(str(message))
        yield


def _warn_users_only() -> None:
    warnings.simplefilter("always")
    for for_developers in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
        warnings.simplefilter("ignore", for_developers)
