"""Fills the margin between a frame's last edges and its first ones, round the periodic grid."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._base.threads import for_each
from .._fourier import Fourier, Shape

BOUNDARIES = ("unknown", "periodic", "taper")

# Along z, y and x. A narrower one joins unlike edges so steeply that they ring; planes cost more.
_LEAST_MARGINS = (8, 24, 24)
# The scene beyond one edge needs room to turn into that beyond the other. Axial tails are faint.
_MARGINS_IN_PSFS = (0.75, 1.6, 1.6)
_LONGEST_PREDICTOR = 256
# The scene's correlation fades over about 1 / sqrt(this) pixels.
_SCENE_DAMPING = 2e-3


def margins(boundary: str, psf_shapes: Sequence[tuple[int, ...]], ndim: int) -> list[int]:
    """How much the grid must exceed the frame by, along z, y and x."""
    sizes = np.max(psf_shapes, axis=0) * (2 if boundary == "taper" else _MARGINS_IN_PSFS)
    wanted: list[int] = np.maximum(np.ceil(sizes), _LEAST_MARGINS).astype(int).tolist()
    return [0] * (3 - ndim) + wanted[3 - ndim :]


def extrapolate(volume: Array, frame: Shape, psf: Array, ridges: Array, threads: int) -> None:
    """Continue the blurred scene into the margin, by its best linear prediction.

    `ridges` is each channel's noise power over that of the scene's gradients.
    """
    axes = [axis for axis in range(3) if frame[axis] < volume.shape[axis + 1]]
    # Predicting along one axis takes the others to be periodic, which a fade is enough for.
    for done, axis in enumerate(axes[1:], 1):
        filled = [slice(None) if a in axes[1:done] else slice(frame[a]) for a in range(3)]
        filled[axis] = slice(None)
        _fade(np.moveaxis(volume[:, filled[0], filled[1], filled[2]], axis + 1, 0), frame[axis])
    for axis in axes:
        _predict(
            np.moveaxis(volume, axis + 1, 1),
            frame[axis],
            np.moveaxis(psf, axis, 0),
            ridges,
            threads,
        )


def _fade(lines: Array, size: int) -> None:
    share = np.linspace(0, 1, len(lines) - size + 2, dtype=lines.dtype)[1:-1, None, None, None]
    lines[size:] = lines[size - 1] + (lines[0] - lines[size - 1]) * share


def _predict(channels: Array, size: int, psf: Array, ridges: Array, threads: int) -> None:
    """`channels` is (channel, line, ...) and is known in its first `size` lines."""
    across = [axis for axis in (1, 2) if channels.shape[axis + 1] > 1] or [2]
    sizes = [channels.shape[axis + 1] for axis in across]
    precision = np.result_type(channels.dtype, np.complex64)
    order = min(len(psf), size, _LONGEST_PREDICTOR)

    def transformed(lines: Array) -> Array:
        # NumPy stays in float32 only with a normalisation.
        spectrum = np.fft.rfftn(np.ascontiguousarray(lines), sizes, across, "ortho")
        return np.ascontiguousarray(spectrum, precision)

    def flat(spectrum: Array) -> Array:
        return spectrum.reshape(1, len(spectrum), -1).view(channels.dtype)

    # Where the PSF sits along the edge does not change its autocorrelation.
    blur = flat(transformed((psf * math.sqrt(math.prod(sizes))).astype(channels.dtype)))
    frequencies = [np.fft.fftfreq(n) for n in sizes[:-1]] + [np.fft.rfftfreq(sizes[-1])]
    roughness = sum(np.ix_(*(2 * np.sin(np.pi * f) ** 2 for f in frequencies))) + _SCENE_DAMPING / 2
    decay = np.exp(-np.arccosh(1 + roughness)).repeat(2)

    def fill(channel: int) -> None:
        lines = channels[channel]
        edges = transformed(np.concatenate([lines[size - order : size], lines[:order]]))
        level = edges[:, 0, 0].mean()  # the model has no mean of its own
        edges[:, 0, 0] -= level
        gap = np.empty((len(lines) - size, *edges.shape[1:]), precision)
        core.extrapolate(
            flat(edges[:order]), flat(edges[order:]), blur, decay, ridges[channel], flat(gap)
        )
        gap[:, 0, 0] += level
        lines[size:] = np.fft.irfftn(gap, sizes, across, "ortho")

    for_each(fill, range(len(channels)), threads)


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

    def mix(rows: slice, out: Array) -> None:
        out += (blurred[:, rows] - out) * (1 - kept_rows[rows] * weights[2])

    for _ in range(3):
        fourier.convolve(planes, blurred)
        fourier.each_strip(mix, planes)
