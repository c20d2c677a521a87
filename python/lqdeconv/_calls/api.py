"""The one-call entry points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._base import checks as check
from .._base.checks import Array
from .._base.foreign import masked_pixels
from .._methods import Method
from .._steps.frame import Frame
from ..psf import Grid
from .axes import Axes
from .containers import is_dask, is_labelled, plain_like, relabelled
from .plan import Plan, called_once
from .progress import Callback
from .setup import result_dtype


def deconvolve(
    image: ArrayLike,
    psf: ArrayLike | Grid,
    method: str | Method = "fast",
    *,
    noise: float | None = None,
    boundary: str = "unknown",
    mask: ArrayLike | None = None,
    channel_axis: int | None = None,
    data_range: float | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    callback: Callback | None = None,
) -> Any:
    """Remove a known blur from an image, a volume, a signal or a stack of them.

    Parameters
    ----------
    image : array_like
        Real numbers in any units. The PSF's axes are the spatial ones. A further last axis of
        length 4 or less is colour; other axes lead, and are a stack of separate frames. A dask
        array is restored lazily, in overlapping tiles.
    psf : array_like or psf.Grid
        The blur, as a convolution kernel with 1 to 3 axes and its centre at ``n // 2``. It is
        scaled to sum to 1. A `Grid` holds one for each cell, if the blur varies across the frame.
    method : str or method object
        A preset, which chooses its own parameters, or an object such as `HalfQuadratic`. "fast",
        "best" and "robust" look at each frame and choose a route; "photograph", "counts" and "lq"
        name one. The classic methods are "tv", "tv-l1", "adaptive", "wiener", "tikhonov",
        "inverse", "van-cittert", "richardson-lucy" and "bilateral-rl".
    noise : float, optional
        The noise's standard deviation in the image's units; higher gives a smoother result. By
        default it is estimated for each frame.
    boundary : {"unknown", "periodic", "taper"}
        Whether the scene goes on past the frame, wraps round, or gets the papers' edge taper.
    mask : array_like of bool, optional
        True where a pixel can be trusted. The others are filled in, as are NaN and infinite
        pixels, and those that a masked array, `CCDData` or `NDData` hides.
    channel_axis : int, optional
        The colour axis. With it, a PSF with as many axes as the image has one kernel per channel.
    data_range : float, optional
        The value that a method object's intensity parameters call 1: by default the type's
        maximum for integers, and 1 for floats. Presets ignore it.
    spacing : sequence of float, optional
        The size of a voxel along each spatial axis, in any one unit.
    dtype : dtype, optional
        The result's type; by default that of `out`, or else the image's. The work is done in
        float32 unless this is float64.
    threads : int, optional
        By default, all that the process may use; for a dask array, one to each tile.
    out : ndarray, optional
        Receives the result. It may be `image`. Not for a dask array.
    callback : callable, optional
        Called as work completes, with an object that has ``done`` and ``total``. Not for a dask
        array.

    Returns
    -------
    ndarray, dask array or xarray.DataArray
        Of the image's kind, shape and units. Integers are rounded and saturated; floats are not
        clipped.

    Examples
    --------
    >>> edge = np.repeat([[0.0, 1.0]], 16, axis=1).repeat(32, axis=0)
    >>> blurred = np.clip((np.arange(32) - 13) / 5, 0, 1) * np.ones((32, 1))
    >>> bool(np.abs(deconvolve(blurred, np.ones((1, 5))) - edge).mean() < 0.02)
    True
    """
    values, mask = _unlabelled(image, mask)
    kind = result_dtype(values.dtype, dtype, out)
    settings: dict[str, Any] = {
        "precision": np.float64 if kind.kind == "f" and kind.itemsize >= 8 else np.float32,
        "noise": noise,
        "boundary": boundary,
        "channel_axis": channel_axis,
        "data_range": data_range,
        "spacing": spacing,
        "threads": threads,
    }
    if is_dask(values):
        from .tiled import lazy

        lazy.refuse_eager_arguments(out, callback)
        result = lazy.deconvolve(values, psf, method, mask, kind, settings)
    else:
        plan = Plan(values.shape, psf, method, **settings)
        result = called_once(plan, values, mask=mask, dtype=dtype, out=out, callback=callback)
    return relabelled(result, image) if is_labelled(image) else result


def _unlabelled(image: Any, mask: Any) -> tuple[Any, Any]:
    """The image as a checked NumPy (perhaps masked) or dask array, and the mask to go with it."""
    if is_labelled(image):
        image, mask = image.data, plain_like(mask, image)
    if is_dask(image):
        from .tiled import lazy

        return lazy.checked("image", image), mask
    pixels = check.real_array("image", image)
    hidden = masked_pixels(image)
    return pixels if hidden is None else np.ma.array(pixels, mask=hidden), mask


def _spatial_axes(shape: tuple[int, ...], spatial_ndim: Any, channel_axis: Any) -> Axes:
    ndim = check.integer("spatial_ndim", spatial_ndim, 1, 3)
    return Axes.of(shape, ndim, channel_axis, "spatial_ndim")


def denoise(
    image: ArrayLike,
    method: str | Method = "fast",
    *,
    spatial_ndim: int = 2,
    noise: float | None = None,
    boundary: str = "unknown",
    mask: ArrayLike | None = None,
    channel_axis: int | None = None,
    data_range: float | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    callback: Callback | None = None,
) -> Any:
    """Remove noise: `deconvolve` with no blur.

    Parameters
    ----------
    spatial_ndim : {1, 2, 3}
        How many of the image's axes are spatial.
    image, method, noise, boundary, mask, channel_axis, data_range, spacing, dtype, threads, out,
    callback
        As for `deconvolve`.

    Examples
    --------
    >>> noisy = np.random.default_rng(0).normal(100, 5, (64, 64))
    >>> bool(denoise(noisy).std() < 2)
    True
    """
    values: Any = image if hasattr(image, "shape") else _unlabelled(image, None)[0]
    axes = _spatial_axes(values.shape, spatial_ndim, channel_axis)
    return deconvolve(
        values,
        np.ones((1,) * axes.ndim),
        method,
        noise=noise,
        boundary=boundary,
        mask=mask,
        channel_axis=channel_axis,
        data_range=data_range,
        spacing=spacing,
        dtype=dtype,
        threads=threads,
        out=out,
        callback=callback,
    )


def estimate_noise(
    image: ArrayLike,
    *,
    spatial_ndim: int = 2,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
) -> float:
    """Estimate the standard deviation of an image's white noise, in its own units.

    Frames and channels are measured apart, and the result is their root mean square. Presets may
    allow for more than this, where compression or an inexact PSF adds errors of its own. Of a dask
    array, a sample is computed at once.

    Parameters
    ----------
    image, spatial_ndim, channel_axis, mask
        As for `denoise`.

    Examples
    --------
    >>> round(estimate_noise(np.random.default_rng(0).normal(100, 5, (256, 256))))
    5
    """
    values, mask = _unlabelled(image, mask)
    axes = _spatial_axes(values.shape, spatial_ndim, channel_axis)
    if is_dask(values):
        from .tiled import lazy

        levels = lazy.measure_channels(values, axes, mask, _noise_of)
    else:
        trusted = axes.trusted(values, mask)
        frames = axes.frames(np.asarray(values))
        masks = None if trusted is None else axes.frames(trusted)
        levels = [
            _noise_of(Frame.of(frames[at][None], None if masks is None else masks[at][None], 1))
            for at in np.ndindex(*axes.stack, axes.channels)
        ]
    return math.hypot(*levels) / math.sqrt(len(levels))


def _noise_of(frame: Frame) -> float:
    survey = frame.survey(None, None)
    return float(survey.measured_noise[0]) * survey.spread
