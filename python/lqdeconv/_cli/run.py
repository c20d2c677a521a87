"""Run a command, and turn whatever stops it into one line and an exit status."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .batch.messages import EXPECTED_ERRORS, UsageError, show_error, shown_warnings
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default the process's own, and return its exit status."""
    try:
        with _termination_as_exit(), shown_warnings():
            parser = build_parser()
            options = parser.parse_args(argv)
            if options.command is None:
                parser.print_help(sys.stderr)
                return 2
            return int(options.run(options))
    except SystemExit as request:
        return int(request.code or 0)
    except KeyboardInterrupt:
        print("lqdeconv: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader has gone. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except EXPECTED_ERRORS as error:
        show_error(error)
        return 2 if isinstance(error, UsageError) else 1


@contextmanager
def _termination_as_exit() -> Iterator[None]:
    """Let SIGTERM unwind the stack, so that an unfinished output is removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
