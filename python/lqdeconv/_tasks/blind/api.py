"""The entry point of blind estimation."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.checks import Array
from ..._base.threads import thread_count
from ..._calls.axes import Axes
from ..._calls.progress import Callback, Progress
from .blur import Blur
from .search import Search

_LEAST_SIDE = 16
_LEAST_SIZE, _MOST_SIZE = 3, 1023
_TICKS = 100


def estimate_psf(
    image: ArrayLike,
    size: int | None = None,
    *,
    channel_axis: int | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Array:
    """Estimate a photograph's blur from the photograph alone: shake, defocus, smear or softness.

    The blur must be the same across the frame. A large photograph is judged whole at a small size
    and then by a few windows, so the time hardly grows beyond a megapixel.

    Parameters
    ----------
    image : array_like
        One grey or colour picture, in any units. NaN, infinite and masked pixels are left out.
    size : int, optional
        The side of the result, and so an upper bound on the blur's length, from 3 to 1023 pixels.
        By default the result is as large as the blur that is found. No blur longer than half the
        image's shorter side is looked for.
    channel_axis, threads, callback
        As for `deconvolve`.

    Returns
    -------
    ndarray
        A square float64 convolution kernel, to pass to `deconvolve`. It is not negative, sums to
        1, and has its centre of mass in the pixel at ``len(psf) // 2``.

    Warns
    -----
    UserWarning
        If the picture is sharp, wholly or in part, or no blur explains it. The result is then a
        single point.

    Raises
    ------
    ValueError
        If the image has no edges that stand out from its noise, or they all run one way.

    Examples
    --------
    >>> rows, columns = np.indices((96, 96))
    >>> scene = (np.hypot(rows % 32 - 16, columns % 32 - 16) < 9).astype(float)
    >>> shaken = sum(np.roll(scene, shift, axis=1) for shift in range(-3, 4)) / 7
    >>> psf = estimate_psf(shaken)
    >>> bool(psf[len(psf) // 2].sum() > 0.7)
    True
    """
    return find_blur(image, size, channel_axis, threads, callback).taps


def find_blur(
    image: ArrayLike,
    size: int | None,
    channel_axis: int | None,
    threads: int | None,
    callback: Callback | None,
) -> Blur:
    """`estimate_psf`, with the kind of blur that its result is."""
    array = check.real_array("image", image)
    if size is not None:
        size = check.integer("size", size, _LEAST_SIZE, _MOST_SIZE)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    axes = _picture_axes(array.shape, channel_axis)
    trusted = axes.trusted(image, None)

    def report(share: float) -> None:
        if callback is not None:
            callback(Progress(round(share * _TICKS), _TICKS))

    blur = Search(
        axes.frames(array)[:, 0],
        None if trusted is None else axes.frames(trusted)[:, 0],
        min(((size or _MOST_SIZE) - 1) // 2, min(axes.frame[1:]) // 4),
        thread_count(threads),
        report,
    ).run()
    if blur is None:
        raise ValueError(
            "image has no usable edges to estimate a blur from: it is flat, smooth, only noise or "
            "all missing, or its edges all run one way"
        )
    if blur.kind == "none":
        bound = f" of up to {size} pixels" if size else ""
        warnings.warn(
            f"no blur{bound} explains the whole picture, so the PSF is a point: it is sharp, or "
            "sharp in part; for a blurred part, estimate from a crop of it",
            stacklevel=3,
        )
    side = size or max(len(blur.taps), _LEAST_SIZE)
    before = side // 2 - len(blur.taps) // 2
    psf = np.pad(blur.taps.astype(np.float64), (before, side - len(blur.taps) - before))
    return replace(blur, taps=psf / psf.sum())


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
