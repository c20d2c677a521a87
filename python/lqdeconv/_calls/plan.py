"""Plan: checks the arguments once, and keeps what can be reused between frames."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._base import checks as check
from .._base.checks import Array
from .._base.machine import require_memory
from .._base.native import core
from .._base.threads import thread_count
from .._fourier import Fourier, Shape, padded_shape
from .._methods import Method
from .._methods.fast import Fast
from .._steps import border
from .._survey.blur import Blur
from .._survey.statistics import Survey
from .axes import Axes
from .frames import Frame, Recipe

_TICKS = 100  # of progress, for each plane


class Progress(NamedTuple):
    """What a callback gets: `done` rises to `total`."""

    done: int
    total: int


Callback = Callable[[Progress], object]


def result_dtype(image: np.dtype[Any], dtype: DTypeLike | None, out: Any) -> np.dtype[Any]:
    if dtype is None:
        if isinstance(out, np.ndarray) and out.dtype.kind in "uif":
            return np.dtype(out.dtype)
        return np.dtype(np.float32) if image.kind == "b" else image
    try:
        wanted = np.dtype(dtype)
    except TypeError:
        wanted = np.dtype(object)
    if wanted.kind not in "uif":
        raise TypeError(f"dtype must be an integer or float type, not {dtype!r}")
    if isinstance(out, np.ndarray) and out.dtype != wanted:
        raise TypeError(f"out has dtype {out.dtype}, but dtype asks for {wanted}")
    return wanted


def _checked_shape(shape: Any) -> tuple[int, ...]:
    sizes = shape if isinstance(shape, (tuple, list, np.ndarray)) else (shape,)
    return tuple(check.integer("shape", size, 1, 2**62) for size in sizes)


def _checked_precision(precision: Any) -> np.dtype[Any]:
    for allowed in map(np.dtype, (np.float32, np.float64)):
        if precision is not None and precision in (allowed, allowed.type, allowed.name):
            return allowed
    if precision is float:
        return np.dtype(np.float64)
    raise ValueError(f"precision must be np.float32 or np.float64; got {precision!r}")


def _axis_weights(spacing: Any, ndim: int) -> tuple[float, float, float]:
    sizes = [1.0] * ndim
    if spacing is not None:
        sizes = [
            check.positive("spacing", size) for size in check.real_array("spacing", spacing).ravel()
        ]
        if len(sizes) != ndim:
            raise ValueError(
                f"spacing needs a size for each of the {ndim} spatial axes; got {spacing}"
            )
    z, y, x = [0.0] * (3 - ndim) + [min(sizes) / size for size in sizes]
    return z, y, x


class Plan:
    """A deconvolution that is set up once and applied to many images of one shape.

    Later calls do no planning and, given `out`, allocate nothing image-sized. A plan can be
    pickled, and called from several threads at once.

    Parameters
    ----------
    shape : tuple of int
        The shape of the images.
    precision : np.float32 or np.float64
        The type to work in.
    psf, method, noise, boundary, channel_axis, data_range, spacing, threads
        As for `deconvolve`.

    Examples
    --------
    >>> plan = Plan((48, 64), np.ones((3, 3)), noise=2.5)
    >>> frame, buffer = np.full((48, 64), 90, np.uint8), np.empty((48, 64), np.uint8)
    >>> int(plan(frame, out=buffer).max())
    90
    """

    def __init__(
        self,
        shape: Sequence[int],
        psf: ArrayLike,
        method: str | Method = "fast",
        *,
        precision: DTypeLike = np.float32,
        noise: float | None = None,
        boundary: str = "unknown",
        channel_axis: int | None = None,
        data_range: float | None = None,
        spacing: Sequence[float] | None = None,
        threads: int | None = None,
    ) -> None:
        self._axes, kernels = Axes.for_psf(
            _checked_shape(shape), check.real_array("psf", psf), channel_axis
        )
        self._blurs = [Blur(kernel) for kernel in kernels]
        self._precision = _checked_precision(precision)
        self._noise = None if noise is None else check.number("noise", noise)
        self._data_range = None if data_range is None else check.positive("data_range", data_range)
        self._asked_threads, self._threads = threads, thread_count(threads)
        ndim = self._axes.ndim
        grid = self._grid(self._axes.frame, check.choice("boundary", boundary, border.BOUNDARIES))
        chosen = _resolve(method)
        self._recipe = Recipe(
            chosen, chosen._needs(ndim), grid, boundary, _axis_weights(spacing, ndim)
        )
        channels = self._axes.channels
        self._joint = (
            self._recipe.needs.joint and len(kernels) == 1 and channels <= core.MAX_CHANNELS
        )
        # A call takes a workspace out of here and puts it back, so calls never share one.
        self._idle: dict[int, list[Fourier]] = {}
        self._last_surveys: list[Survey] = []
        require_memory(self._workspace_bytes())

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": {}, "_last_surveys": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _threads=thread_count(state["_asked_threads"]))

    @property
    def last_noise(self) -> float | None:
        """The noise level of the latest call's last frame, in the image's units, or None."""
        levels = [survey.noise_level for survey in self._last_surveys]
        return math.hypot(*levels) / math.sqrt(len(levels)) if levels else None

    def __call__(
        self,
        image: ArrayLike,
        *,
        noise: float | None = None,
        mask: ArrayLike | None = None,
        dtype: DTypeLike | None = None,
        out: Array | None = None,
        callback: Callback | None = None,
    ) -> Array:
        """Deconvolve an image. The arguments are those of `deconvolve`."""
        axes, pixels = self._axes, check.real_array("image", image)
        if pixels.shape != axes.shape:
            raise ValueError(f"image has shape {pixels.shape}, but the plan is for {axes.shape}")
        noise = self._noise if noise is None else check.number("noise", noise)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r}")
        kind = result_dtype(pixels.dtype, dtype, out)
        if out is None:
            workspace = 0 if self._idle else self._workspace_bytes()
            require_memory(pixels.size * kind.itemsize + workspace)
            out = np.empty(axes.shape, kind)
        target = np.asarray(check.output(out, axes.shape))
        if (
            np.may_share_memory(pixels, target)
            and pixels.__array_interface__ != target.__array_interface__
        ):
            pixels = pixels.copy()
        trusted = axes.trusted(image, mask)
        masks = None if trusted is None else axes.frames(trusted)
        frames, results = axes.frames(pixels), axes.frames(target)
        data_range = self._range_of(pixels.dtype)
        done, total = 0, math.prod(axes.stack) * axes.channels * _TICKS

        def report(share: float) -> None:
            if callback is not None:
                callback(Progress(done + int(share * ticks), total))

        for index in np.ndindex(axes.stack):
            surveys = []
            known = None if masks is None else masks[index]
            frame_of = functools.partial(self._frame, frames[index], known)
            for channels, frame, blur in self._parts(frame_of):
                ticks = len(frame.pixels) * _TICKS
                surveys.append(frame.survey(blur, noise))
                self._restore(
                    frame, surveys[-1], blur, data_range, results[index][channels], report
                )
                report(1)
                done += ticks
            self._last_surveys = surveys
        return out

    def _grid(self, frame: Shape, boundary: str) -> Shape:
        if boundary == "periodic":
            return frame
        shapes = [blur.taps.shape for blur in self._blurs]
        return padded_shape(frame, border.margins(boundary, shapes, self._axes.ndim))

    def _on_grid(self, grid: Shape, boundary: str) -> Plan:
        """A copy whose `_restore` takes any frame that fits this grid, such as a tile."""
        plan = copy.copy(self)
        plan._recipe = replace(self._recipe, grid=grid, boundary=boundary)
        return plan

    def _range_of(self, dtype: np.dtype[Any]) -> float:
        return self._data_range or (float(np.iinfo(dtype).max) if dtype.kind in "ui" else 1.0)

    def _frame(self, pixels: Array, trusted: Array | None, channels: slice) -> Frame:
        known = None if trusted is None else trusted[channels]
        return Frame.of(pixels[channels], known, self._threads, self._recipe.method)

    def _parts(self, frame_of: Callable[[slice], Frame]) -> Iterator[tuple[slice, Frame, Blur]]:
        """A frame's channels: all together if the method wants that, else one at a time."""
        if self._joint:
            frame = frame_of(slice(None))
            # Mixing channels spreads each one's holes to all, which a mosaic would not survive.
            if (
                frame.trusted is None
                or frame.trusted.all(axis=0).mean() > 0.9 * frame.trusted.mean()
            ):
                yield slice(None), frame, self._blurs[0]
                return
        for channel in range(self._axes.channels):
            one = slice(channel, channel + 1)
            yield one, frame_of(one), self._blurs[channel % len(self._blurs)]

    def _restore(
        self,
        frame: Frame,
        survey: Survey,
        blur: Blur,
        data_range: float,
        out: Array,
        report: Callable[[float], None],
        method: Method | None = None,
    ) -> None:
        recipe = self._recipe if method is None else replace(self._recipe, method=method)
        idle = self._idle.setdefault(len(out), [])
        try:
            fourier = idle.pop()
        except IndexError:
            fourier = Fourier(recipe.grid, len(out), self._precision, self._threads)
        recipe.restore(frame, survey, blur, data_range, fourier, out, report)
        idle.append(fourier)  # not after an error, which may leave it half way through a solve

    def _workspace_bytes(self) -> int:
        planes = (3 + self._recipe.needs.planes) * (self._axes.channels if self._joint else 1)
        return (planes + len(self._blurs)) * math.prod(self._recipe.grid) * self._precision.itemsize


def _resolve(method: Any) -> Method:
    """The other methods take longer to import than the default takes to run."""
    if isinstance(method, str) and method == "fast":
        return Fast()
    from .._methods.presets import resolve

    return resolve(method)
