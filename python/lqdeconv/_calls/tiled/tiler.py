"""Restores the tiles of a frame so that they agree: all use statistics that are settled once."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Array
from ..._base.machine import require_memory
from ..._methods import Method
from ..._methods.linear import SettledWiener, Wiener
from ..._steps.frame import Frame
from ..._steps.spectrum_fit import Periodogram, fitted_tiles
from ..._survey.blur import Blur
from ..._survey.statistics import Survey
from ..setup import Setup, range_of
from . import sample
from .layout import Span, grid_of, laid_out, span_of
from .overlap import overlap_along
from .sample import Window

# In spreads of the sample. Past this, a tile's rounding errors would outweigh the sample's noise.
_FAR_OUTSIDE = 1e5

# Starts empty, and keeps one thread's buffers from a tile to the next.
Workspace = dict[Any, Setup]


class Part(NamedTuple):
    """Channels that are restored together, and what was settled for them."""

    channels: slice
    survey: Survey
    method: Method | None  # in place of the plan's


class Tiler:
    """A `Plan` for an image that is never in memory. Its arrays are (channel, z, y, x).

    `settings` are the keyword arguments of `Plan`. Untrusted pixels must be NaN.
    """

    def __init__(
        self, shape: tuple[int, ...], dtype: Any, psf: ArrayLike, method: Any, **settings: Any
    ) -> None:
        setup = self._setup = Setup(shape, psf, method, **settings)
        self.axes = setup.axes
        self._data_range = range_of(np.dtype(dtype), setup.data_range)
        frame, ndim, boundary = self.axes.frame, self.axes.ndim, setup.recipe.boundary
        # Even a periodic frame's tiles have cut ends.
        self._boundary = "unknown" if boundary == "periodic" else boundary
        self._crops = sample.crop_windows(frame, ndim, max(b.radius for b in setup.blurs))
        self._fitted = fitted_tiles(frame, ndim) if setup.recipe.method == Wiener() else []

    @functools.cached_property
    def overlaps(self) -> tuple[int, ...]:
        """Along z, y and x."""
        spatial = range(3 - self.axes.ndim, 3)
        blurs, lattice = self._setup.blurs, self._setup.recipe.needs.lattice
        return tuple(overlap_along(a, blurs, lattice) if a in spatial else 0 for a in range(3))

    @property
    def windows(self) -> list[Window]:
        """The parts of a frame that `settle` needs."""
        return self._crops + self._fitted

    def settle(self, crops: Sequence[Array]) -> list[Part]:
        """Measure a frame, from its pixels in each of `windows`."""
        setup, ndim = self._setup, self.axes.ndim
        surveyed, fitted = crops[: len(self._crops)], crops[len(self._crops) :]
        frame_of = functools.partial(sample.joined, surveyed, ndim, setup.recipe.method)
        parts = []
        for channels, frame, blur in setup.parts(frame_of):
            survey = sample.condensed(self._survey(frame, blur))
            tiles = [_filled(tile[channels], survey) for tile in fitted]
            scaled = [
                (Frame.of(tile, None, 1).pixels[0] - survey.means[0]) / survey.spread
                for tile in tiles
            ]
            method = SettledWiener(Periodogram.of(scaled)) if scaled else None
            parts.append(Part(channels, survey, method))
        return parts

    def spans(self, core: Window) -> list[Span]:
        """What must be read to restore this part of a frame, and how it is laid out."""
        overlaps = (0, 0, 0) if self.is_whole(core) else self.overlaps
        lengths = zip(
            core,
            self.axes.frame,
            self._setup.recipe.grid,
            overlaps,
            self._setup.margins,
            strict=True,
        )
        lattice = self._setup.recipe.needs.lattice
        return [span_of(axis, *each, lattice) for axis, each in enumerate(lengths)]

    def is_whole(self, core: Window) -> bool:
        return tuple(side.stop - side.start for side in core) == self.axes.frame

    def workspace_bytes(self, spans: Sequence[Span]) -> int:
        return self._setup.on_grid(grid_of(spans), self._boundary).workspace_bytes()

    def restore(
        self,
        block: Array,
        spans: Sequence[Span],
        parts: Sequence[Part] | None,
        dtype: np.dtype[Any],
        workspace: Workspace,
        report: Callable[[float], None] = lambda _: None,
    ) -> tuple[Array, float]:
        """The core of a tile, and the noise level. With no `parts` it is a whole frame."""
        key = (id(self), grid_of(spans))
        if key not in workspace:
            workspace.clear()
            require_memory(self.workspace_bytes(spans))
            workspace[key] = self._setup.on_grid(grid_of(spans), self._boundary)
        tile = laid_out(block, spans, self._setup.blurs)
        # The result is written from the grid's first corner, and only as far as it is wanted.
        z, y, x = (span.kept for span in spans)
        out, levels = np.empty((len(tile), z.stop, y.stop, x.stop), dtype), []
        work = self._whole(tile) if parts is None else self._shared(tile, block, parts)
        for frame, blur, part in work:
            start, stop, _ = part.channels.indices(len(tile))
            step = functools.partial(_report_part, report, start / len(tile), stop / len(tile))
            survey, to = part.survey, out[part.channels]
            workspace[key].restore(frame, survey, blur, self._data_range, to, step, part.method)
            levels.append(survey.noise_level)
        return out[:, z, y, x], math.hypot(*levels) / math.sqrt(len(levels))

    def _whole(self, pixels: Array) -> Iterator[tuple[Frame, Blur, Part]]:
        frame_of = functools.partial(self._setup.frame, pixels, None)
        for channels, frame, blur in self._setup.parts(frame_of):
            yield frame, blur, Part(channels, self._survey(frame, blur), None)

    def _shared(
        self, tile: Array, block: Array, parts: Sequence[Part]
    ) -> Iterator[tuple[Frame, Blur, Part]]:
        for index, (channels, survey, method) in enumerate(parts):
            blur = self._setup.blurs[index % len(self._setup.blurs)]
            frame = self._setup.frame(_filled(tile[channels], survey), None, slice(None))
            if not _describes(survey, frame):
                # Not the laid-out tile, whose predicted lines have no noise.
                own = self._setup.frame(_filled(block[channels], survey), None, slice(None))
                survey, method = sample.condensed(self._survey(own, blur)), None
            yield frame, blur, Part(channels, _for_tile(survey, frame), method)

    def _survey(self, frame: Frame, blur: Blur) -> Survey:
        return frame.survey(blur, self._setup.noise)


def with_holes(pixels: Array, trusted: Array | None = None) -> Array:
    """The pixels, with NaN in those that are not trusted or that a masked array hides."""
    if hasattr(pixels, "_mask"):
        shown = ~np.ma.getmaskarray(pixels)
        trusted = shown if trusted is None else trusted & shown
    if trusted is None:
        return pixels
    return np.where(trusted, np.asarray(pixels, holed_dtype(pixels.dtype)), np.nan)


def holed_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.result_type(dtype, np.float32)


def _filled(pixels: Array, survey: Survey) -> Array:
    """A channel with nothing to trust has no rim to be filled from, and takes the frame's mean."""
    if (present := sample.has_data(pixels)).all():
        return pixels
    return np.where(present[:, None, None, None], pixels, survey.means[:, None, None, None])


def _describes(survey: Survey, frame: Frame) -> bool:
    """Not if the sample found nothing but a flat background, or the tile is on another scale."""
    beyond = max(survey.low - frame.limits[0], frame.limits[1] - survey.high)
    return beyond <= _FAR_OUTSIDE * (survey.high - survey.low)


def _for_tile(survey: Survey, frame: Frame) -> Survey:
    wider = copy.deepcopy(survey)  # which also aligns arrays that came over a network
    # The methods' guards against rounding and overflow need limits that hold the tile.
    wider.low, wider.high = min(survey.low, frame.limits[0]), max(survey.high, frame.limits[1])
    wider._given = survey.noise_level  # for a method that surveys again what it has mended
    return wider


def _report_part(report: Callable[[float], None], start: float, stop: float, share: float) -> None:
    report(start + (stop - start) * share)
