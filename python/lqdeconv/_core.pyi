"""The compiled core; cpp/kernels/table.hpp and the headers in cpp/passes say what each computes.

Planes and spectra are (channel, row, value), float32 or float64, with contiguous rows. A user's
pixels are (channel, z, y, x), with any strides. Arguments are positional.
"""

import enum
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
# Spectra that are transformed back along their lines, and the planes that they are to become.
_Pending: TypeAlias = Sequence[tuple[_Array, _Array]]
# For annotations only: the axis, a slice's two plans, the PSF's slices, the decay and the order.
Crossing: TypeAlias = tuple[int, FftwPlan, FftwPlan, _Array, _Array, int]

HALF_BAND: list[float]
KNOTS: list[float]
LEAST_PATCH_GRID: int
MAX_CHANNELS: int
MAX_RADIX: int
PATCH: int

def has_openmp() -> bool: ...
def openmp_threads() -> int: ...
def distrust_idle_team() -> None: ...
def select_level(name: str, /) -> None: ...
def active_level() -> str: ...
def available_levels() -> list[str]: ...
def each(function: Callable[[int], object], count: int, threads: int, /) -> None: ...

# fftw.cpp and fourier.cpp

class FftwPlan:
    def __init__(self, plan: object, is_known: bool, /) -> None: ...
    def run(self, source: _Array, target: _Array, /) -> None: ...
    @property
    def needs_gil(self) -> bool: ...

class Grid:
    def __init__(
        self,
        shape: Sequence[int],
        radices: Sequence[int],
        row_twiddles: _Array,
        column_twiddles: _Array,
        untangling: _Array | None,
        plans: tuple[FftwPlan, ...],
        strip_rows: int,
        /,
    ) -> None: ...
    def finish(self, pending: _Pending, skip_from: int, skip_to: int, threads: int, /) -> None: ...
    def forward(
        self, pending: _Pending, source: Source, spectrum: _Array, whole: bool, threads: int, /
    ) -> None: ...
    def invert_lines(self, spectrum: _Array, threads: int, /) -> None: ...
    def write(
        self, spectrum: _Array, matrix: _Array, offsets: _Array, pixels: _Array, threads: int, /
    ) -> bool: ...
    def convolve(
        self,
        pending: _Pending,
        source: Source,
        work: _Array,
        transfer: _Array,
        adjoint: bool,
        threads: int,
        /,
    ) -> None: ...
    def solve(
        self,
        pending: _Pending,
        pull: Source | None,
        work: _Array,
        data: _Array,
        data_is_half_done: bool,
        transfer: _Array,
        outer: _Array,
        inner: _Array,
        power: float,
        rho: Sequence[float],
        cutoff: float,
        doubt: _Array | None,
        penalty: _Array | None,
        axial: _Array | None,
        gives_x: bool,
        gives_blurred: bool,
        threads: int,
        /,
    ) -> None: ...

def wrapped_kernel(kernel: _Array, grid: Sequence[int], /) -> Source: ...
def multiply(
    spectrum: _Array, transfer: _Array, conjugate: bool, scale: float, out: _Array, /
) -> None: ...

# frames.cpp

def read_frame(
    pixels: _Array, matrix: _Array, offsets: _Array, volume: _Array, threads: int, /
) -> bool: ...
def write_frame(
    pixels: _Array, matrix: _Array, offsets: _Array, volume: _Array, threads: int, /
) -> bool: ...
def split_frame(
    pixels: _Array,
    matrix: _Array,
    offsets: _Array,
    fine: _Array | None,
    coarse: _Array,
    threads: int,
    /,
) -> bool: ...
def merge_frame(
    pixels: _Array,
    matrix: _Array,
    offsets: _Array,
    fine: _Array | None,
    coarse: _Array,
    threads: int,
    /,
) -> bool: ...
def extremes(pixels: _Array, threads: int, /) -> tuple[float, float, _Array]: ...

class PointImage:
    def __init__(self, psf: _Array, /) -> None: ...

_Changes = tuple[_Array, _Array]  # flat places, and (place, channel) values

# The patches, the lights and the overlays, and how many clusters were each of the last two.
def retouches(
    pixels: _Array,
    rows: _Array,
    low: float,
    high: float,
    image: PointImage,
    limits: Sequence[float],
    leaves_lights: bool,
    threads: int,
    /,
) -> tuple[_Changes, _Changes, _Changes, int, int] | None: ...

# The fields of each side, and whether there are blank corners.
def rim(
    pixels: _Array, depths: Sequence[int], samples: int, /
) -> tuple[list[tuple[float, float, float, float, float, float, float]], bool]: ...
def fade_margin(volume: _Array, known: Sequence[int], /) -> None: ...

class HoleSearch:
    def __init__(self, holes: _Array, basis: Sequence[float], channels: int, /) -> None: ...
    @property
    def is_empty(self) -> bool: ...
    def start(self, y: _Array, explained: _Array, direction: _Array, /) -> list[float]: ...
    def step(self, y: _Array, explained: _Array, direction: _Array, /) -> list[float]: ...

def fill_margin(
    volume: _Array,
    known: Sequence[int],
    crossings: Sequence[Crossing],
    ridges: _Array,
    threads: int,
    /,
) -> None: ...

# patches.cpp

def lattice_count(length: int, step: int, shift: int, /) -> int: ...
def match(guide: _Array, step: int, shift: int, matches: _Array, threads: int, /) -> None: ...
def patch_step(
    x: _Array,
    step: int,
    shift: int,
    matches: _Array,
    scales: _Array,
    rule: Shrink,
    window: _Array,
    sums: _Array,
    weights: _Array,
    threads: int,
    /,
) -> None: ...
def patch_average(sums: _Array, weights: _Array, window: _Array, /) -> Source: ...

# pointwise.cpp

class Source:
    """An image whose rows are computed a strip at a time, as a pass needs them."""

def stored(planes: _Array, /) -> Source: ...
def evaluate(source: Source, out: _Array, threads: int, /) -> None: ...
def combination(terms: Sequence[tuple[float, _Array]], like: _Array, /) -> Source: ...
def plus(source: Source, weight: float, planes: _Array, /) -> Source: ...
def channels(each: Sequence[Source], like: _Array, /) -> Source: ...
def data_step(
    measured: _Array,
    blurred: _Array,
    outliers: Shrink | None,
    ceilings: Sequence[float],
    dual: _Array | None,
    dual_step: float,
    /,
) -> Source: ...
def quotient(a: _Array, b: _Array, floor: float, /) -> Source: ...
def product(a: _Array, b: _Array, floor: float, /) -> Source: ...
def count_misfit(counts: _Array, blurred: _Array, floor: _Array, /) -> Source: ...
def prominence(
    x: _Array, neighbours: Sequence[_Array], crowded: bool, slack: float, out: _Array, /
) -> None: ...

# priors.cpp

class Grouping(enum.Enum):
    separate = ...
    isotropic = ...
    edgewise = ...

class LqCurve:
    def __init__(self, q: float, /) -> None: ...

class Taps:
    def __init__(self, taps: Sequence[tuple[int, int, int, int, float]], /) -> None: ...

class Shrink: ...

def lq_rule(curve: LqCurve, weight: float) -> Shrink: ...
def mixed_rule(soft_weight: float, half_weight: float, /) -> Shrink: ...
def concatenated_rule(slope: float, curvature: float, joint: float, /) -> Shrink: ...
def blend_rule(
    weight: float, unit: float, ramps: Sequence[float], has: Sequence[bool], /
) -> Shrink: ...
def threshold(rule: Shrink, values: _Array, out: _Array, threads: int, /) -> None: ...
def gradient_step(
    x: _Array,
    height: int,
    axis_weights: Sequence[float],
    channel_weights: Sequence[float],
    grouping: Grouping,
    rule: Shrink,
    /,
) -> Source: ...
def filter_step(
    x: _Array,
    height: int,
    taps: Taps,
    isotropic: bool,
    rule: Shrink,
    dual: _Array | None,
    next_dual: _Array | None,
    dual_step: float,
    /,
) -> Source: ...
def bilateral(x: _Array, height: int, taps: Taps, sigma: float, /) -> Source: ...
def count_step(
    ahead: _Array,
    correction: _Array,
    seen: _Array,
    x: _Array,
    next: _Array,
    height: int,
    smoothing: Sequence[float],
    edge: float,
    momentum: float,
    /,
) -> Source: ...

# trained.cpp

def trained_step(
    x: _Array,
    weights: Sequence[_Array],
    shift: int,
    gates: _Array,
    before: _Array | None,
    state: _Array | None,
    /,
) -> Source: ...
def state_shape(height: int, width: int, /) -> tuple[int, int]: ...
def count_data(
    level: _Array, knobs: Sequence[float], measured: _Array, dual: _Array, carries: bool, /
) -> Source: ...
def count_sum(
    level: _Array, knobs: Sequence[float], x: _Array, height: int, carried: _Array | None, /
) -> Source: ...
def count_pull(
    level: _Array,
    knobs: Sequence[float],
    v: _Array,
    height: int,
    dual: _Array,
    weights: Sequence[_Array],
    shift: int,
    gates: _Array,
    /,
) -> Source: ...

# survey.cpp

class BlurCells:
    def __init__(self, gain: _Array, log_energy: float, log_variance: float, /) -> None: ...

class Network:
    def __init__(self, weights: dict[str, _Array], stages: int, floor: float, /) -> None: ...

def pairs(
    pixels: _Array, places: _Array, down: int, across: int, low: float, spread: float, /
) -> tuple[_Array, _Array, _Array]: ...
def mean_sizes(basis: _Array, differences: _Array, /) -> _Array: ...
def measure_light(
    pixels: _Array,
    corners: _Array,
    sides: Sequence[int],
    zero: float,
    spread: float,
    taps: _Array,
    ndim: int,
    /,
) -> tuple[Any, ...] | None: ...
def band_powers(
    pixels: _Array,
    rows: _Array,
    columns: _Array,
    down: _Array,
    across: _Array,
    groups: _Array,
    plan: FftwPlan,
    /,
) -> _Array: ...
def follow_detail(
    pixels: _Array,
    matrix: _Array,
    offsets: _Array,
    blocks: _Array,
    tiles: _Array,
    window: tuple[int, int],
    /,
) -> tuple[_Array, _Array]: ...
def measure_spectra(
    pixels: _Array,
    matrix: _Array,
    offsets: _Array,
    blocks: _Array,
    tiles: _Array,
    window: Sequence[int],
    block_plan: FftwPlan,
    tile_plan: FftwPlan,
    blur: BlurCells,
    scarcity: float,
    threads: int,
    floor: Sequence[float],
    /,
) -> tuple[_Array, _Array]: ...
def advise(
    network: Network, features: _Array, contrasts: _Array, noise: float, least: float, /
) -> tuple[_Array, _Array, _Array, _Array, _Array, _Array]: ...
