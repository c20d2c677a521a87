"""A deconvolution's checked arguments and its workspaces: what plans and tiles share."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._base import checks as check
from .._base.checks import Array
from .._base.native import core
from .._base.threads import thread_count
from .._decide.glow import NO_LEAN
from .._decide.presets import Chooser, needs_of, resolve, usual_method
from .._decide.record import Channels, Decisions, Job
from .._decide.terms import Terms
from .._fourier import Shape, padded_shape
from .._methods import Method
from .._methods.photograph import Photograph
from .._steps import border
from .._steps.border import Border
from .._steps.clearing import Cleared
from .._steps.frame import Frame
from .._survey.blur import Blur, blur_of
from .._survey.statistics import Survey
from ..psf._grid import Grid, psf_at
from .axes import Axes
from .cells import cells_of
from .progress import Reporter
from .psf_warnings import warn_of_mistakes
from .recipe import Recipe
from .report import Report, logged, of_channels
from .solve import Part, Solve, Solved
from .varying import restore_patches
from .workspaces import Workspaces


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
        psf: ArrayLike | Grid,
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
        shape, grid = _checked_shape(shape), psf if isinstance(psf, Grid) else None
        if grid is None:
            self.axes, kernels = Axes.for_psf(shape, check.real_array("psf", psf), channel_axis)
        else:
            self.axes = Axes.of(shape, len(grid.cells), channel_axis, "the grid of PSFs")
            kernels = [psf_at(grid, [0.5] * self.axes.ndim)]
        self.blurs = [blur_of(kernel) for kernel in kernels]
        warn_of_mistakes(kernels, self.axes)
        self.precision = _checked_precision(precision)
        self.noise = None if noise is None else check.number("noise", noise)
        self.data_range = None if data_range is None else check.positive("data_range", data_range)
        self._threads = None if threads is None else thread_count(threads)
        ndim = self.axes.ndim
        self.boundary = check.choice("boundary", boundary, border.BOUNDARIES)
        self.preset, self.lean = resolve(method), NO_LEAN
        self.needs = needs_of(self.preset, ndim)
        self.cells = None if grid is None else cells_of(grid, self.axes.frame, self.needs.lattice)
        if self.cells is None:
            self.grid, sides = self.axes.frame, [blur.taps.shape for blur in self.blurs]
        elif boundary == "periodic":
            raise ValueError("a blur that varies cannot wrap round; leave boundary as 'unknown'")
        else:
            self.grid, sides = self.cells.largest, [self.cells.sides]
        self.margins = border.margins(boundary, sides, ndim)
        if boundary != "periodic":
            self.grid = padded_shape(self.grid, self.margins)
        self.find_suspects = usual_method(self.preset, ndim)._suspects
        is_own_route = isinstance(method, str) and not isinstance(self.preset, Chooser | Photograph)
        self._route_name = str(method) if is_own_route else None
        self._axis_weights = _axis_weights(spacing, ndim)
        self._joint = (
            self.needs.joint and len(kernels) == 1 and self.axes.channels <= core.MAX_CHANNELS
        )
        self.workspaces = Workspaces(self.precision)

    def on_grid(self, grid: Shape, boundary: str) -> Setup:
        """A copy that restores any frame that fits this grid, such as a tile."""
        setup = copy.copy(self)
        setup.grid, setup.boundary, setup.workspaces = grid, boundary, Workspaces(self.precision)
        return setup

    def take_over(self, other: Setup) -> None:
        """Its buffers and spectra, if all that they follow from is the same."""
        own, others = (
            (s.grid, s.axes.frame, s.precision, s._axis_weights, s.preset, len(s.blurs))
            for s in (self, other)
        )
        pairs = zip(self.blurs, other.blurs, strict=False)
        is_same = own == others and all(a is b or np.array_equal(a.taps, b.taps) for a, b in pairs)
        if is_same and not callable(getattr(self.preset, "snr", None)):  # which may have changed
            self.blurs, self.workspaces = other.blurs, other.workspaces

    def terms(self, noise: float | None) -> Terms:
        """For one call, since others may change the default number of threads."""
        return Terms(
            preset=self.preset,
            needs=self.needs,
            blurs=self.blurs,
            channels=self.axes.channels,
            may_join=self._joint,
            boundary=self.boundary,
            noise=noise,
            threads=self._threads or thread_count(None),
            trial=self._trial,
            allocate=self.workspaces.take,
            varies=self.cells is not None,
            lean=self.lean,
        )

    def frame(
        self, pixels: Array, trusted: Array | None, threads: int, channels: Channels
    ) -> Frame:
        known = None if trusted is None else trusted[channels]
        return Frame.of(pixels[channels], known, threads, self.find_suspects)

    def restore(
        self,
        jobs: Iterable[Job],
        data_range: float,
        out: Array,
        terms: Terms,
        progress: Reporter,
        origin: Sequence[int] = (0, 0, 0),
    ) -> Report:
        """Carry out the decisions about a frame, or about its part from `origin` on."""
        reports, threads = [], terms.threads
        for job in jobs:
            (decisions, cleared, halves), channels = job, job.decisions.channels
            solve = Solve(
                self.recipe,
                self.workspaces,
                decisions.method,
                decisions.border,
                data_range,
                threads,
            )
            blur, frame, target = self.blurs[decisions.blur], cleared.frame, out[channels]
            if mirror := decisions.border.mirror:
                frame = Frame(border.mirrored(frame.pixels, blur, mirror), frame.limits)
            progress.begin(len(target))
            within = cleared.within(target)
            if self.cells is None:
                part = Part(frame, decisions.survey, blur, decisions.halving, halves)
                grids = solve(part, within, progress)
            else:
                grids = restore_patches(job, self.cells, origin, solve, terms, within, progress)
            cleared.put_back(target)
            if not isinstance(channels, slice):
                out[channels] = target
            progress(1)
            reports.append(self._report(decisions, cleared, grids))
        return logged(of_channels(reports))

    def _report(self, decisions: Decisions, cleared: Cleared, grids: list[Solved]) -> Report:
        retouch = cleared.retouch
        return Report(
            route=self._route_name or decisions.method._name,
            noise=float(decisions.survey.noise_level),
            bars=cleared.bars,
            blank_corners=cleared.corners is not None,
            lights=(retouch.light_count if retouch else 0) + len(cleared.suns),
            captions=retouch.overlay_count if retouch else 0,
            border=decisions.border.kind,
            grid=grids[0].shape[3 - self.axes.ndim :],
            reduction=grids[0].reduction,
            colour_reduction=grids[-1].reduction,
        )

    def recipe(
        self, method: Method, edge: Border, frame: Frame, blur: Blur, reduction: int
    ) -> Recipe:
        needs, grid = method._needs(blur.ndim), self.grid
        if reduction > 1:  # for the largest frame, so that bars make no further grids
            z, y, x = np.subtract(grid, self.margins).tolist()
            margins = border.margins("unknown", [blur.taps.shape], 2)
            smaller = z, -(-y // reduction), -(-x // reduction)
            grid = padded_shape(smaller, margins if needs.fills else border.unfilled_margins(blur))
        elif edge.is_periodic:
            grid = frame.shape
        elif edge.is_open and not needs.fills:
            z, y, x = map(min, padded_shape(frame.shape, border.unfilled_margins(blur)), grid)
            grid = z, y, x
        return Recipe(method, needs, grid, edge, self._axis_weights)

    def _trial(self, method: Method, frame: Frame, survey: Survey, blur: Blur) -> Array:
        grid = self.grid
        if frame.shape != self.axes.frame or self.boundary != "unknown" or self.cells:
            grid = padded_shape(
                frame.shape, border.margins("unknown", [blur.taps.shape], blur.ndim)
            )
        needs, out = method._needs(blur.ndim), np.empty(frame.pixels.shape)
        recipe = Recipe(method, needs, grid, Border("unknown"), self._axis_weights)
        with self.workspaces.fourier(
            recipe, len(out), self._threads or thread_count(None)
        ) as fourier:
            recipe.restore(frame, survey, blur, 1.0, fourier, out, lambda _: None)
            if self.cells:
                fourier.forget(blur)
        return out

    def workspace_bytes(self, *, on_any_route: bool = False) -> int:
        planes = (3 + self.needs.planes) * (self.axes.channels if self._joint else 1)
        planes = max(planes, (3 + self.needs.most_planes) * on_any_route)
        return (planes + len(self.blurs)) * math.prod(self.grid) * self.precision.itemsize

    def missing_bytes(self) -> int:
        """What the next call will have to allocate."""
        return self.workspace_bytes() * self.workspaces.is_empty
