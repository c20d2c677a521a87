"""The compiled kernels; cpp/kernels/table.hpp says what each computes.

Arrays are (channel, row, value), float32 or float64, with contiguous rows.
"""

import enum
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]

MAX_CHANNELS: int
MAX_RADIX: int
PATCH: int
LEAST_PATCH_GRID: int

class Grouping(enum.Enum):
    separate = ...
    isotropic = ...
    edgewise = ...

class LqCurve:
    def __init__(self, q: float) -> None: ...

class Taps:
    def __init__(self, taps: Sequence[tuple[int, int, int, int, float]]) -> None: ...

class Shrink: ...

def has_openmp() -> bool: ...
def select_level(name: str) -> None: ...
def active_level() -> str: ...
def available_levels() -> list[str]: ...
def lq_rule(curve: LqCurve, weight: float) -> Shrink: ...
def mixed_rule(soft_weight: float, half_weight: float) -> Shrink: ...
def concatenated_rule(slope: float, curvature: float, joint: float) -> Shrink: ...
def blend_rule(
    weight: float, unit: float, ramps: Sequence[float], has: Sequence[bool]
) -> Shrink: ...
def wiener_rule() -> Shrink: ...
def eased_rule(width: float) -> Shrink: ...
def threshold(rule: Shrink, values: _Array, out: _Array, threads: int) -> None: ...
def gradient_step(
    x: _Array,
    height: int,
    axis_weights: Sequence[float],
    channel_weights: Sequence[float],
    grouping: Grouping,
    rule: Shrink,
    first: int,
    out: _Array,
) -> None: ...
def filter_step(
    x: _Array,
    height: int,
    taps: Taps,
    isotropic: bool,
    rule: Shrink,
    dual: _Array | None,
    next_dual: _Array | None,
    dual_step: float,
    first: int,
    out: _Array,
) -> None: ...
def bilateral(
    x: _Array, height: int, taps: Taps, sigma: float, first: int, out: _Array
) -> None: ...
def lattice_count(length: int, step: int, shift: int) -> int: ...
def match(
    guide: _Array, step: int, shift: int, first: int, end: int, matches: _Array, threads: int
) -> None: ...
def patch_step(
    x: _Array,
    pilot: _Array | None,
    step: int,
    shift: int,
    first: int,
    end: int,
    matches: _Array,
    scales: _Array,
    rule: Shrink,
    window: _Array,
    sums: _Array,
    weights: _Array,
    threads: int,
) -> None: ...
def patch_average(
    sums: _Array, weights: _Array, window: _Array, first: int, out: _Array
) -> None: ...
def split(rows: _Array, out: _Array, radix: int, twiddles: _Array) -> None: ...
def merge(rows: _Array, out: _Array, radix: int, twiddles: _Array) -> None: ...
def scatter(rows: _Array, columns: _Array, radix: int, twiddles: _Array | None) -> None: ...
def gather(columns: _Array, rows: _Array, radix: int, twiddles: _Array | None) -> None: ...
def solve(
    transfer: _Array,
    data: _Array,
    pull: _Array | None,
    outer: _Array,
    inner: _Array,
    power: float,
    rho: Sequence[float],
    cutoff: float,
    scale: float,
    estimate: _Array,
    blurred: _Array | None,
) -> None: ...
def multiply(
    spectrum: _Array, transfer: _Array, conjugate: bool, scale: float, out: _Array
) -> None: ...
def extrapolate(
    before: _Array, after: _Array, psf: _Array, decay: _Array, ridge: float, out: _Array
) -> None: ...
def data_step(
    measured: _Array,
    blurred: _Array,
    outliers: Shrink | None,
    ceilings: Sequence[float],
    dual: _Array | None,
    dual_step: float,
    out: _Array,
) -> None: ...
def combine(terms: Sequence[tuple[float, _Array]], out: _Array) -> None: ...
def quotient(a: _Array, b: _Array, floor: float, out: _Array) -> None: ...
def product(a: _Array, b: _Array, floor: float, out: _Array) -> None: ...
def prominence(
    x: _Array, neighbours: Sequence[_Array], crowded: bool, slack: float, out: _Array
) -> None: ...
def read_pixels(pixels: _Array, matrix: _Array, offsets: _Array, out: _Array) -> bool: ...
def write_pixels(planes: _Array, matrix: _Array, offsets: _Array, out: _Array) -> bool: ...
