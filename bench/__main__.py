"""Measure lqdeconv's speed, memory and quality, alone and beside its peers.

The large sections are long, and run only when they are named.
"""

from __future__ import annotations

import os
import sys
import time
from importlib import import_module

from .report import WrongAnswerError, machine, parse_command_line, publish

# Each names a module of this package that has `run(settings: Settings) -> Iterable[Table]`.
SECTIONS = (
    "speed",
    "video",
    "costs",
    "savings",
    "command",
    "spoiled",
    "harm",
    "fluorescence",
    "peers",
    "presets",
    "sizes",
    "start_up",
    "internals",
    "blind",
)
# After a dot comes a function to call in place of `run`.
LONG_SECTIONS = ("large", "large.disk", "large.workers", "large.volume")


def main() -> int:
    names, settings = parse_command_line(__doc__, SECTIONS + LONG_SECTIONS)
    if names == [*SECTIONS, *LONG_SECTIONS]:
        names = list(SECTIONS)
    print(", ".join(f"{key}: {value}" for key, value in machine().items()), end="\n\n")
    if hasattr(os, "getloadavg") and os.getloadavg()[0] > (os.cpu_count() or 1):
        print("The machine is busy, so times will mislead, above all the threaded ones.\n")
    failed = False
    for name in names:
        start = time.perf_counter()
        module, _, part = name.partition(".")
        run = getattr(import_module(f"bench.{module}"), part or "run")
        try:
            publish(name, run(settings), settings)
        except WrongAnswerError as error:
            print(f"{name}: wrong answer: {error}", file=sys.stderr)
            failed = True
        print(f"({name} took {time.perf_counter() - start:.0f} s)\n")
    print(f"Results are in {settings.output}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
