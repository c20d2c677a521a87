"""Run a command, and turn whatever stops it into one line and an exit status."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from .._base.system import STOPPING_SIGNALS
from .batch.messages import EXPECTED_ERRORS, UsageError, show_error, shown_warnings
from .parser import build_parser


class _Stopped(SystemExit):
    code: int


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default the process's own, and return its exit status."""
    try:
        with _signals_as_exit(), shown_warnings():
            parser = build_parser()
            options = parser.parse_args(argv)
            if options.command is None:
                parser.print_help(sys.stderr)
                return 2
            return int(options.run(options))
    except _Stopped as stop:
        return _stopped_by(stop.code - 128)
    except SystemExit as request:
        return int(request.code or 0)
    except KeyboardInterrupt:
        return _stopped_by(signal.SIGINT)
    except BrokenPipeError:
        # The reader has gone. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except EXPECTED_ERRORS as error:
        show_error(error)
        return 2 if isinstance(error, UsageError) else 1


@contextmanager
def _signals_as_exit() -> Iterator[None]:
    """Let the first signal unwind the stack, and no later one disturb the tidying up."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # One that is ignored stays so, as under nohup.
    caught = [number for number in STOPPING_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]

    def stop(number: int, _: object) -> None:
        for each in caught:
            signal.signal(each, lambda *_: None)
        raise KeyboardInterrupt if number == signal.SIGINT else _Stopped(128 + number)

    previous = {number: signal.signal(number, stop) for number in caught}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _stopped_by(number: int) -> int:
    cause = "interrupted" if number == signal.SIGINT else "terminated"
    with suppress(OSError):  # After SIGHUP there may be no terminal.
        print(f"lqdeconv: {cause} by {signal.Signals(number).name}", file=sys.stderr)
    return 128 + number
