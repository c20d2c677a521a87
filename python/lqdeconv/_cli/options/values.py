"""Turn the text of a flag into a value, or say what was expected."""

import math
import re
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.system import expand_wildcards

_DTYPE_OF_DEPTH = {"8": "uint8", "16": "uint16", "32": "float32", "float": "float32"}


class Paths(Action):
    """Stores paths, with any wildcards that the shell has left to us expanded."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, words: Any, flag: str | None = None
    ) -> None:
        setattr(options, self.dest, [Path(name) for w in words for name in expand_wildcards(w)])


def number(text: str) -> float:
    """A finite number, which may be a fraction such as 2/3."""
    numerator, slash, denominator = text.partition("/")
    try:
        value = float(numerator) / (float(denominator) if slash else 1.0)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"expected a number, got {text!r}")
    return value


def positive_number(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ArgumentTypeError(f"expected a number above 0, got {text!r}")
    return value


def count(text: str) -> int:
    """A whole number from 1, which may be written like 2e9."""
    if (value := number(text)) < 1 or not value.is_integer():
        raise ArgumentTypeError(f"expected a whole number of at least 1, got {text!r}")
    return int(value)


def byte_count(text: str) -> int:
    """A size such as 1.5GB, 800M or 2GiB."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmgt]?)(i?)b?", text.lower())
    if match is None:
        raise ArgumentTypeError(f"expected a size such as 800MB or 1.5GB, got {text!r}")
    unit: int = (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
    return max(1, int(float(match[1]) * unit))


def positive_numbers(text: str) -> tuple[float, ...]:
    return tuple(positive_number(part) for part in text.split(","))


def depth(text: str) -> np.dtype[np.generic]:
    if text not in _DTYPE_OF_DEPTH:
        raise ArgumentTypeError(f"expected 8, 16 or 32 (floating point), got {text!r}")
    return np.dtype(_DTYPE_OF_DEPTH[text])


def setting(text: str) -> tuple[str, object]:
    """NAME=VALUE, where the value is true, false, a number, a list of numbers or a word."""
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return name.replace("-", "_"), _literal(value)


def named(text: str, in_order: Sequence[str], allowed: Sequence[str]) -> dict[str, str]:
    """Arguments such as 1.2,520,index=1.33, where those without a name come first, in order."""
    given: dict[str, str] = {}
    unnamed = list(in_order)
    for part in text.split(",") if text else ():
        name, equals, value = part.rpartition("=")
        if equals:
            name, unnamed = name.strip().lower().replace("-", "_"), []
        elif unnamed:
            name = unnamed.pop(0)
        else:
            raise ArgumentTypeError(f"expected NAME=VALUE, got {part!r}")
        if name not in allowed:
            raise ArgumentTypeError(f"unknown name {name!r}; expected one of {', '.join(allowed)}")
        if name in given:
            raise ArgumentTypeError(f"{name} is given twice")
        given[name] = value
    return given


def _literal(text: str) -> object:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if "," in text:
        return tuple(number(part) for part in text.split(","))
    if text.isdecimal():
        return int(text)
    return text if text[0].isalpha() else number(text)


def cells(text: str) -> tuple[int, ...]:
    counts = text.lower().split("x")
    if len(counts) not in (2, 3):
        raise ArgumentTypeError(f"expected ROWSxCOLUMNS or ZxYxX, such as 3x4, got {text!r}")
    return tuple(map(count, counts))
