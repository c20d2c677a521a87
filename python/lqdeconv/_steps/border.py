"""Fills the margin between a frame's last edges and its first ones, round the periodic grid."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._fourier import Fourier, Shape
from .._fourier.plans import real_plans
from .._survey.blur import MOST_KEPT_TAPS, Blur

BOUNDARIES = ("unknown", "periodic", "taper")

# Along z, y and x. A narrower one joins unlike edges so steeply that they ring; planes cost more.
_LEAST_MARGINS = (8, 24, 24)
# The scene beyond one edge needs room to turn into that beyond the other. Axial tails are faint.
_MARGINS_IN_PSFS = (0.75, 1.6, 1.6)
_LONGEST_PREDICTOR = 256
# The scene's correlation fades over about 1 / sqrt(this) pixels.
_SCENE_DAMPING = 2e-3


class Border(NamedTuple):
    """What lies past a frame."""

    kind: str  # one of BOUNDARIES, "mirrored" or "constant"
    mirror: str = ""  # as NumPy's `pad` names it
    outside: Array | None = None  # each channel's constant
    most_noise: float = math.inf  # that a period's weakest frequencies leave room for

    @property
    def is_periodic(self) -> bool:
        return self.kind in ("periodic", "mirrored")

    @property
    def is_open(self) -> bool:
        """Whether the margin must be predicted."""
        return self.kind in ("unknown", "constant")


def mirrored(pixels: Array, blur: Blur, mode: Any) -> Array:
    """One period: a plane, and its mirror images along the axes that are blurred."""
    sides = zip(pixels.shape[2:], blur.taps.shape[1:], strict=True)
    more = [(0, (size - 2 * (mode == "reflect")) * (taps > 1)) for size, taps in sides]
    return np.pad(pixels, [(0, 0), (0, 0), *more], mode)


def margins(boundary: str, psf_shapes: Sequence[tuple[int, ...]], ndim: int) -> list[int]:
    """How much the grid must exceed the frame by, along z, y and x."""
    sizes = np.max(psf_shapes, axis=0) * (2 if boundary == "taper" else _MARGINS_IN_PSFS)
    wanted: list[int] = np.maximum(np.ceil(sizes), _LEAST_MARGINS).astype(int).tolist()
    return [0] * (3 - ndim) + wanted[3 - ndim :]


def unfilled_margins(blur: Blur) -> list[int]:
    """A margin that is not filled need only hold the light that falls in from outside."""
    wanted = [size - 1 for size in blur.taps.shape]
    if blur.ndim == 3:  # a cone of light is wide but faint, so opposite sides may share
        for axis in (1, 2):
            wanted[axis] = max(wanted[axis] // 2, min(wanted[axis], _LEAST_MARGINS[axis]))
    return wanted


def extrapolate(volume: Array, frame: Shape, psf: Array, ridges: Array, threads: int) -> None:
    """Continue the blurred scene into the margin, by its best linear prediction.

    `ridges` is each channel's noise power over that of the scene's gradients.
    """
    edges = crossings(volume.shape[1:], frame, psf, volume.dtype)
    core.fill_margin(volume, frame, edges, ridges, threads)


def crossings(
    grid: Sequence[int], frame: Shape, psf: Array, dtype: np.dtype[Any]
) -> list[core.Crossing]:
    """What that prediction needs along each axis that has a margin."""
    found = []
    for axis in (axis for axis in range(3) if frame[axis] < grid[axis]):
        rows, columns = (size for other, size in enumerate(grid) if other != axis)
        # Where the PSF sits along the edge does not change its autocorrelation.
        slices = np.moveaxis(psf, axis, 0)
        spectra = np.fft.rfft(slices, columns)
        spectra = np.fft.fft(spectra, rows, 1) if rows > 1 else spectra[:, :1]
        blur = np.ascontiguousarray(spectra, np.result_type(dtype, np.complex64))
        blur = blur.reshape(1, len(slices), -1).view(dtype)
        order = min(len(slices), frame[axis], _LONGEST_PREDICTOR)
        forward, backward = real_plans(rows, columns, dtype)
        found.append((axis, forward, backward, blur, _decay(rows, columns), order))
    return found


def crossings_of(
    blur: Blur, grid: Shape, frame: Shape, dtype: np.dtype[Any]
) -> list[core.Crossing]:
    """The same, kept for later calls unless they are large, as a volume's are."""
    is_small = grid[0] == 1 and blur.taps.size <= MOST_KEPT_TAPS
    return (_kept_crossings if is_small else _kept_crossings.__wrapped__)(blur, grid, frame, dtype)


@functools.lru_cache(maxsize=4)
def _kept_crossings(
    blur: Blur, grid: Shape, frame: Shape, dtype: np.dtype[Any]
) -> list[core.Crossing]:
    return crossings(grid, frame, blur.taps, dtype)


@functools.lru_cache(maxsize=8)
def _decay(rows: int, columns: int) -> Array:
    """The scene's correlation between neighbouring slices, twice for each frequency of one."""
    terms = (2 * np.sin(np.pi * f) ** 2 for f in (np.fft.fftfreq(rows), np.fft.rfftfreq(columns)))
    decay: Array = np.exp(-np.arccosh(1 + np.add.outer(*terms) + _SCENE_DAMPING / 2)).repeat(2)
    return decay


def taper(fourier: Fourier, planes: Array, frame: Shape, psf: Array) -> None:
    """Repeat the edges, then blend with the blurred image near the seam, as `edgetaper` does."""
    volume = fourier.layout.volume(planes)
    weights = []
    for axis, size in enumerate(frame):
        lines = np.moveaxis(volume, axis + 1, 0)
        seam = (size + len(lines)) // 2
        lines[size:seam], lines[seam:] = lines[size - 1], lines[0]
        profile = np.abs(psf).sum(tuple(a for a in range(3) if a != axis))
        overlap = np.correlate(profile, profile, "full")[len(profile) - 1 :]
        distance = np.abs(np.arange(len(lines)) - seam + 0.5) - 0.5
        blend = np.interp(distance, np.arange(len(overlap)), overlap / overlap[0], right=0)
        weights.append((1 - blend if size < len(lines) else np.ones(size)).astype(planes.dtype))
    kept_rows = np.outer(weights[0], weights[1]).reshape(-1, 1)
    blurred = fourier.planes("blurred")

    for _ in range(3):
        fourier.convolve(planes, blurred)
        fourier.combine([(1, planes), (-1, blurred)], planes)
        planes *= kept_rows
        planes *= weights[2]
        planes += blurred
