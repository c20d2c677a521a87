"""A deconvolution's checked arguments and its workspaces: what plans and tiles share."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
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
from .._methods.presets import resolve
from .._steps import border
from .._steps.frame import Frame
from .._survey.blur import Blur, blur_of
from .._survey.statistics import Survey, are_unrelated
from .additions import Picture, picture_in
from .axes import Axes
from .psf_warnings import warn_of_mistakes
from .recipe import Recipe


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


def range_of(dtype: np.dtype[Any], data_range: float | None) -> float:
    """The value that a method object's intensity parameters call 1."""
    return data_range or (float(np.iinfo(dtype).max) if dtype.kind in "ui" else 1.0)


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


class Setup:
    """Takes the arguments of `Plan`. Nothing image-sized is made until a frame is restored."""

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
        self.axes, kernels = Axes.for_psf(
            _checked_shape(shape), check.real_array("psf", psf), channel_axis
        )
        self.blurs = [blur_of(kernel) for kernel in kernels]
        warn_of_mistakes(kernels, self.axes)
        self.precision = _checked_precision(precision)
        self.noise = None if noise is None else check.number("noise", noise)
        self.data_range = None if data_range is None else check.positive("data_range", data_range)
        self.threads = thread_count(threads)
        ndim, grid = self.axes.ndim, self.axes.frame
        check.choice("boundary", boundary, border.BOUNDARIES)
        self.margins = border.margins(boundary, [blur.taps.shape for blur in self.blurs], ndim)
        if boundary != "periodic":
            grid = padded_shape(grid, self.margins)
        chosen = resolve(method)
        self.recipe = Recipe(
            chosen, chosen._needs(ndim), grid, boundary, _axis_weights(spacing, ndim)
        )
        self._joint = (
            self.recipe.needs.joint
            and len(kernels) == 1
            and self.axes.channels <= core.MAX_CHANNELS
        )
        # A call takes a workspace out of here and puts it back, so calls never share one.
        self._idle: dict[tuple[Shape, int], list[Fourier]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": {}}

    def on_grid(self, grid: Shape, boundary: str) -> Setup:
        """A copy that restores any frame that fits this grid, such as a tile."""
        setup = copy.copy(self)
        setup.recipe = replace(self.recipe, grid=grid, boundary=boundary)
        return setup

    def frame(self, pixels: Array, trusted: Array | None, channels: slice) -> Frame:
        known = None if trusted is None else trusted[channels]
        return Frame.of(pixels[channels], known, self.threads, self.recipe.method._suspects)

    def parts(self, frame_of: Callable[[slice], Frame]) -> Iterator[tuple[slice, Frame, Blur]]:
        """A frame's channels: all together if the method wants that, else one at a time."""
        if self._joint:
            frame = frame_of(slice(None))
            # Mixing channels spreads each one's holes to all, which a mosaic would not survive.
            trusted = frame.trusted
            share_holes = trusted is None or trusted.all(axis=0).mean() > 0.9 * trusted.mean()
            if share_holes and not are_unrelated(frame.pixels, frame.limits, self.blurs[0]):
                yield slice(None), frame, self.blurs[0]
                return
        for channel in range(self.axes.channels):
            one = slice(channel, channel + 1)
            yield one, frame_of(one), self.blurs[channel % len(self.blurs)]

    def picture_in(self, frame: Frame, blur: Blur, out: Array) -> AbstractContextManager[Picture]:
        if self.recipe.needs.crops and self.recipe.boundary == "unknown":
            return picture_in(frame, blur, out, self.threads)
        return nullcontext(Picture(frame, out, None))

    def routes(
        self, frame: Frame, blur: Blur, noise: float | None
    ) -> Iterator[tuple[slice, Frame, Method]]:
        """The method that a part chooses, and its channels again if that takes them one by one."""
        method = self.recipe.method._route(frame, blur, _Trial(self, blur, noise))
        if len(frame.pixels) == 1 or method._needs(blur.ndim).joint:
            yield slice(None), frame, method
            return
        for one in (slice(c, c + 1) for c in range(len(frame.pixels))):
            yield one, frame.part(one, self.threads), method

    def recipe_for(self, method: Method) -> Recipe:
        usual = self.recipe
        if method is usual.method:
            return usual
        needs = method._needs(self.axes.ndim)
        return Recipe(method, needs, usual.grid, usual.boundary, usual.axis_weights)

    def restore(
        self,
        recipe: Recipe,
        frame: Frame,
        survey: Survey,
        blur: Blur,
        data_range: float,
        out: Array,
        report: Callable[[float], None],
    ) -> None:
        idle = self._idle.setdefault((recipe.grid, len(out)), [])
        try:
            fourier = idle.pop()
        except IndexError:
            planes = (4 + recipe.needs.planes) * len(out)
            require_memory(planes * math.prod(recipe.grid) * self.precision.itemsize)
            fourier = Fourier(recipe.grid, len(out), self.precision, self.threads)
        recipe.restore(frame, survey, blur, data_range, fourier, out, report)
        idle.append(fourier)  # not after an error, which may leave it half way through a solve

    def workspace_bytes(self, *, on_any_route: bool = False) -> int:
        needs = self.recipe.needs
        planes = (3 + needs.planes) * (self.axes.channels if self._joint else 1)
        planes = max(planes, (3 + needs.most_planes) * on_any_route)
        return (planes + len(self.blurs)) * math.prod(self.recipe.grid) * self.precision.itemsize

    def missing_bytes(self) -> int:
        """What the next call will have to allocate."""
        return 0 if self._idle else self.workspace_bytes()


class _Trial(NamedTuple):
    setup: Setup
    blur: Blur
    noise: float | None

    def __call__(self, method: Method, frame: Frame, survey: Survey) -> Array:
        setup, (_, depth, height, width) = self.setup, frame.pixels.shape
        recipe = setup.recipe_for(method)
        if (depth, height, width) != setup.axes.frame or recipe.boundary != "unknown":
            margins = border.margins("unknown", [self.blur.taps.shape], setup.axes.ndim)
            grid = padded_shape((depth, height, width), margins)
            recipe = replace(recipe, grid=grid, boundary="unknown")
        out = np.empty(frame.pixels.shape)
        setup.restore(recipe, frame, survey, self.blur, 1.0, out, lambda _: None)
        return out
