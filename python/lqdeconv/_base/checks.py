"""Argument checks. Each error names the argument, what came and what is allowed."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .foreign import values_of

Array: TypeAlias = NDArray[Any]
_T = TypeVar("_T")

# More steps than this are a mistake, and would look like a hang.
MOST_STEPS = 100_000


def number(
    name: str, value: Any, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """A finite number in low..high; `above` leaves out `low` itself."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    result = float(value)
    if not (math.isfinite(result) and low <= result <= high) or (above and result == low):
        allowed = f"above {low:g}" if above else f"at least {low:g}"
        allowed += f" and at most {high:g}" if high < math.inf else ""
        raise ValueError(f"{name} must be finite, {allowed}; got {value}")
    return result


def positive(name: str, value: Any) -> float:
    return number(name, value, above=True)


def integer(name: str, value: Any, low: int = 1, high: int = MOST_STEPS) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be in {low}..{high}; got {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: _T, allowed: Collection[Any]) -> _T:
    if not isinstance(value, (str, numbers.Real)) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}")
    return value


def real_array(name: str, value: Any, *, may_be_empty: bool = False) -> Array:
    try:
        array = np.asarray(values_of(name, value))
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "buif":
        raise TypeError(f"{name} must hold real numbers, but its dtype is {array.dtype}")
    if array.size == 0 and not may_be_empty:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    return array


def output(out: Any, shape: tuple[int, ...]) -> Array:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out has shape {out.shape}, but the result has shape {shape}")
    if out.dtype.kind not in "uif":
        raise TypeError(f"out must hold integers or floats, but its dtype is {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    return out


def store(instance: object, **fields: Any) -> None:
    """Put checked values back into a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
