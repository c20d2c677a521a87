"""What a benchmark section is given, what it returns, and how that is printed and saved."""

from __future__ import annotations

import argparse
import json
import os
import platform
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import lqdeconv as lq

Row = dict[str, Any]
T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    """The options that every section obeys."""

    quick: bool = False
    data: Path | None = None
    output: Path = Path("bench/results")

    def pick(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    @property
    def budget(self) -> float:
        """Seconds to spend on one race."""
        return self.pick(2.0, 0.0)


@dataclass(frozen=True)
class Table:
    """Rows that share their keys, which are the column headings."""

    title: str
    rows: list[Row]

    def markdown(self) -> str:
        headings = list(self.rows[0]) if self.rows else []
        lines = [headings, *([_cell(row[name]) for name in headings] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        body = ("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
        return "\n".join([self.title, "", *body, ""])


class WrongAnswerError(Exception):
    """A timed call gave a wrong result, so its time means nothing."""


def figure(what: str, value: float, detail: str = "") -> Row:
    """A row that holds one measurement."""
    return {"measure": what, "value": float(value), "detail": detail}


def parse_command_line(description: str, names: Iterable[str]) -> tuple[list[str], Settings]:
    """The chosen sections, all by default, and the settings."""
    known = list(names)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(known)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it all runs")
    parser.add_argument("--data", type=Path, help="a folder of sharp photographs to use")
    parser.add_argument("--output", type=Path, default=Settings.output, help="folder for results")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in known]:
        parser.error(f"unknown section {unknown[0]!r}; choose from {', '.join(known)}")
    if options.data and not options.data.is_dir():
        parser.error(f"--data {options.data} is not a folder")
    options.output.mkdir(parents=True, exist_ok=True)
    return options.sections or known, Settings(options.quick, options.data, options.output)


def publish(name: str, tables: Iterable[Table], settings: Settings) -> None:
    """Print each table as it arrives, and save it in `name`.json, in case a later one fails."""
    saved = []
    for table in tables:
        print(table.markdown(), flush=True)
        saved.append(asdict(table))
        record = {"machine": machine(), "quick": settings.quick, "tables": saved}
        (settings.output / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")


def machine() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return {
        "cpu": model[1] if model else platform.machine(),
        "cpus": os.cpu_count(),
        "python": platform.python_version(),
        "numpy": np.__version__,
        **lq.build_info(),
    }


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.2f}"
    return str(value)
