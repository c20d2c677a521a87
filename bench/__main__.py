"""Measure lqdeconv's speed, memory and quality, alone and beside its peers."""

from __future__ import annotations

import sys
import time
from importlib import import_module

from .report import WrongAnswerError, machine, parse_command_line, publish

# Each names a module of this package that has `run(settings: Settings) -> Iterable[Table]`.
SECTIONS = ("targets", "sizes", "internals", "presets", "peers", "blind")


def main() -> int:
    names, settings = parse_command_line(__doc__, SECTIONS)
    print(", ".join(f"{key}: {value}" for key, value in machine().items()), end="\n\n")
    failed = False
    for name in names:
        start = time.perf_counter()
        try:
            publish(name, import_module(f"bench.{name}").run(settings), settings)
        except WrongAnswerError as error:
            print(f"{name}: wrong answer: {error}", file=sys.stderr)
            failed = True
        print(f"({name} took {time.perf_counter() - start:.0f} s)\n")
    print(f"Results are in {settings.output}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
