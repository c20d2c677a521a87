"""A deconvolution's checked arguments and its workspaces: what plans and tiles share."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._base import checks as check
from .._base.checks import Array
from .._base.machine import require_memory
from .._base.native import core
from .._base.threads import thread_count
from .._decide.presets import Chooser, needs_of, resolve, usual_method
from .._decide.record import Channels, Decisions, Job
from .._decide.terms import Terms
from .._fourier import Fourier, Shape, padded_shape
from .._methods import Method
from .._methods.photograph import Photograph
from .._steps import border
from .._steps.border import Border
from .._steps.clearing import Cleared
from .._steps.frame import Frame
from .._survey.blur import Blur, blur_of
from .._survey.statistics import Survey
from .axes import Axes
from .progress import Reporter
from .psf_warnings import warn_of_mistakes
from .recipe import Recipe
from .report import Report, logged, of_channels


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
        self._threads = None if threads is None else thread_count(threads)
        ndim = self.axes.ndim
        self.boundary = check.choice("boundary", boundary, border.BOUNDARIES)
        self.margins = border.margins(boundary, [blur.taps.shape for blur in self.blurs], ndim)
        self.grid = self.axes.frame
        if boundary != "periodic":
            self.grid = padded_shape(self.grid, self.margins)
        self.preset, self.lean = resolve(method), 0
        self.needs = needs_of(self.preset, ndim)
        self.find_suspects = usual_method(self.preset, ndim)._suspects
        is_own_route = isinstance(method, str) and not isinstance(self.preset, Chooser | Photograph)
        self._route_name = str(method) if is_own_route else None
        self._axis_weights = _axis_weights(spacing, ndim)
        self._joint = (
            self.needs.joint and len(kernels) == 1 and self.axes.channels <= core.MAX_CHANNELS
        )
        # A call takes a workspace out of here and puts it back, so calls never share one.
        self._idle: dict[tuple[Shape, int], list[Fourier]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": {}}

    def on_grid(self, grid: Shape, boundary: str) -> Setup:
        """A copy that restores any frame that fits this grid, such as a tile."""
        setup = copy.copy(self)
        setup.grid, setup.boundary = grid, boundary
        return setup

    def terms(self, noise: float | None) -> Terms:
        """For one call, since others may change the default number of threads."""
        threads = self._threads or thread_count(None)
        return Terms(
            *(self.preset, self.needs, self.blurs, self.axes.channels, self._joint),
            *(self.boundary, noise, threads, self._trial, self.lean),
        )

    def frame(
        self, pixels: Array, trusted: Array | None, threads: int, channels: Channels
    ) -> Frame:
        known = None if trusted is None else trusted[channels]
        return Frame.of(pixels[channels], known, threads, self.find_suspects)

    def restore(
        self, jobs: Iterable[Job], data_range: float, out: Array, threads: int, progress: Reporter
    ) -> Report:
        """Carry out the decisions about a frame."""
        reports = []
        for decisions, cleared in jobs:
            channels, blur, frame = decisions.channels, self.blurs[decisions.blur], cleared.frame
            if decisions.border.mirror:
                frame = Frame(
                    border.mirrored(frame.pixels, blur, decisions.border.mirror), frame.limits
                )
            recipe = self._recipe(decisions.method, decisions.border, frame, blur)
            target = out[channels]
            progress.begin(len(target))
            with self._workspace(recipe, len(target), threads) as fourier:
                within = cleared.within(target)
                recipe.restore(frame, decisions.survey, blur, data_range, fourier, within, progress)
            cleared.put_back(target)
            if not isinstance(channels, slice):
                out[channels] = target
            progress(1)
            reports.append(self._report(decisions, cleared, recipe.grid))
        return logged(of_channels(reports))

    def _report(self, decisions: Decisions, cleared: Cleared, grid: Shape) -> Report:
        retouch = cleared.retouch
        return Report(
            route=self._route_name or decisions.method._name,
            noise=float(decisions.survey.noise_level),
            bars=cleared.bars,
            blank_corners=cleared.corners is not None,
            lights=(retouch.light_count if retouch else 0) + (cleared.suns is not None),
            captions=retouch.overlay_count if retouch else 0,
            border=decisions.border.kind,
            grid=grid[3 - self.axes.ndim :],
        )

    def _recipe(self, method: Method, edge: Border, frame: Frame, blur: Blur) -> Recipe:
        needs, grid = method._needs(blur.ndim), self.grid
        if edge.is_periodic:
            grid = frame.shape
        elif edge.is_open and not needs.fills:
            z, y, x = map(min, padded_shape(frame.shape, border.unfilled_margins(blur)), grid)
            grid = z, y, x
        return Recipe(method, needs, grid, edge, self._axis_weights)

    @contextmanager
    def _workspace(self, recipe: Recipe, channels: int, threads: int) -> Iterator[Fourier]:
        idle = self._idle.setdefault((recipe.grid, channels), [])
        try:
            fourier = idle.pop()
            fourier.use(threads)
        except IndexError:
            planes = (4 + recipe.needs.planes) * channels
            require_memory(planes * math.prod(recipe.grid) * self.precision.itemsize)
            fourier = Fourier(recipe.grid, channels, self.precision, threads)
        yield fourier
        idle.append(fourier)  # not after an error, which may leave it half way through a solve

    def _trial(self, method: Method, frame: Frame, survey: Survey, blur: Blur) -> Array:
        grid = self.grid
        if frame.shape != self.axes.frame or self.boundary != "unknown":
            grid = padded_shape(
                frame.shape, border.margins("unknown", [blur.taps.shape], blur.ndim)
            )
        needs, out = method._needs(blur.ndim), np.empty(frame.pixels.shape)
        recipe = Recipe(method, needs, grid, Border("unknown"), self._axis_weights)
        with self._workspace(recipe, len(out), self._threads or thread_count(None)) as fourier:
            recipe.restore(frame, survey, blur, 1.0, fourier, out, lambda _: None)
        return out

    def workspace_bytes(self, *, on_any_route: bool = False) -> int:
        planes = (3 + self.needs.planes) * (self.axes.channels if self._joint else 1)
        planes = max(planes, (3 + self.needs.most_planes) * on_any_route)
        return (planes + len(self.blurs)) * math.prod(self.grid) * self.precision.itemsize

    def missing_bytes(self) -> int:
        """What the next call will have to allocate."""
        return 0 if self._idle else self.workspace_bytes()
