"""The entry point of blind estimation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.checks import Array
from ..._base.machine import require_memory
from ..._base.threads import thread_count
from ..._calls.axes import Axes
from ..._calls.progress import Callback, Progress
from .alternation import find_kernel
from .constants import Constants
from .regions import read_regions
from .windows import choose_windows

_LEAST_SIDE = 16
_MOST_SIZE = 1023
_TICKS = 100
_BYTES_PER_PIXEL = 120  # of a window, margins included; each channel adds 24


def estimate_psf(
    image: ArrayLike,
    size: int,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Array:
    """Estimate the blur of a shaken photograph from the photograph alone.

    The blur must be the same across the frame. A large photograph is judged by two regions with
    strong, unclipped edges, so the time depends on `size` and hardly on the image's.

    Parameters
    ----------
    image : array_like
        One grey or colour picture, in any units. NaN, infinite and masked pixels are left out.
    size : int
        The side of the result: an upper bound on the blur's length, from 3 to 1023 pixels. If in
        doubt, be generous. No blur longer than half the image's shorter side is looked for.
    channel_axis, threads, callback
        As for `deconvolve`.

    Returns
    -------
    ndarray
        A float64 convolution kernel of shape ``(size, size)``, to pass to `deconvolve`. It is not
        negative, sums to 1, and has its centre of mass in the pixel at ``size // 2``.

    Raises
    ------
    ValueError
        If the image has no edges that stand out from its noise, or they all run one way.

    Examples
    --------
    >>> rows, columns = np.indices((96, 96))
    >>> scene = (np.hypot(rows % 32 - 16, columns % 32 - 16) < 9).astype(float)
    >>> shaken = sum(np.roll(scene, shift, axis=1) for shift in range(-3, 4)) / 7
    >>> psf = estimate_psf(shaken, 15)
    >>> bool(psf[7, 4:11].sum() > 0.7)
    True
    """
    array = check.real_array("image", image)
    size = check.integer("size", size, 3, _MOST_SIZE)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    axes = _picture_axes(array.shape, channel_axis)
    trusted = axes.trusted(image, None)

    def report(share: float) -> None:
        if callback is not None:
            callback(Progress(round(share * _TICKS), _TICKS))

    return estimate(
        axes.frames(array)[:, 0],
        None if trusted is None else axes.frames(trusted)[:, 0],
        size,
        Constants(),
        thread_count(threads),
        report,
    )


def estimate(
    pixels: Array,
    trusted: Array | None,
    size: int,
    constants: Constants,
    threads: int,
    report: Callable[[float], None],
) -> Array:
    """`estimate_psf` on checked (channel, y, x) pixels."""
    radius = min((size - 1) // 2, min(pixels.shape[1:]) // 4)
    windows = choose_windows(pixels, trusted, 2 * radius + 1)
    area = sum(pixels[0][window].size for window in windows)
    require_memory(area * (_BYTES_PER_PIXEL + 24 * len(pixels)))
    regions = read_regions(pixels, trusted, windows, 2 * radius + 1)
    kernel = find_kernel(regions, radius, constants, threads, report) if regions else None
    if kernel is None:
        raise ValueError(
            "image has no usable edges to estimate a blur from: it is flat, smooth, only noise or "
            "all missing, or its edges all run one way"
        )
    before = size // 2 - len(kernel) // 2
    psf = np.pad(kernel.astype(np.float64), (before, size - len(kernel) - before))
    unit: Array = psf / psf.sum()
    return unit


def _picture_axes(shape: tuple[int, ...], channel_axis: int | None) -> Axes:
    if len(shape) != 2 + (channel_axis is not None) and not (
        len(shape) == 3 and channel_axis is None and shape[2] <= 4
    ):
        raise ValueError(
            f"image has shape {shape}; it must be one picture: two spatial axes and at most one "
            "of channels (a last axis of up to 4, or channel_axis)"
        )
    axes = Axes.of(shape, 2, channel_axis, "image")
    if min(axes.frame[1:]) < _LEAST_SIDE:
        raise ValueError(
            f"image has shape {shape}; it needs at least {_LEAST_SIDE} pixels each way"
        )
    return axes
