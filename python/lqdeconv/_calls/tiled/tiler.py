"""Restores the tiles of a frame so that they agree: all use statistics that are settled once."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.machine import require_memory
from ..._decide import sharing, stacks
from ..._decide.frame import FrameOf, decide
from ..._decide.glow import NO_LEAN
from ..._decide.record import Channels, Decisions, Job
from ..._decide.terms import Terms
from ..._methods.linear import SettledWiener, Wiener
from ..._steps.border import Border
from ..._steps.frame import Frame
from ..._steps.spectrum_fit import Periodogram, fitted_tiles
from ..._survey.statistics import Survey
from ..progress import Reporter
from ..report import Report
from ..setup import Setup, range_of
from . import sample
from .layout import Span, grid_of, laid_out, plain_span, span_of
from .overlap import overlap_along
from .sample import Window

# Starts empty, and keeps one thread's buffers from a tile to the next.
Workspace = dict[Any, Setup]


class Tile(NamedTuple):
    core: Array
    report: Report


class Tiler:
    """A `Plan` for an image that is never in memory. Its arrays are (channel, z, y, x).

    `settings` are the keyword arguments of `Plan`. Untrusted pixels must be NaN.
    """

    def __init__(
        self, shape: tuple[int, ...], dtype: Any, psf: Any, method: Any, **settings: Any
    ) -> None:
        setup = self._setup = Setup(shape, psf, method, **settings)
        self.axes = setup.axes
        self._data_range = range_of(np.dtype(dtype), setup.data_range)
        frame, ndim, boundary = self.axes.frame, self.axes.ndim, setup.boundary
        # Even a periodic frame's tiles have cut ends.
        self._boundary = "unknown" if boundary == "periodic" else boundary
        self._crops = sample.crop_windows(frame, ndim, max(b.radius for b in setup.blurs))
        self._fitted = fitted_tiles(frame, ndim) if setup.preset == Wiener() else []

    @functools.cached_property
    def overlaps(self) -> tuple[int, ...]:
        """Along z, y and x."""
        spatial = range(3 - self.axes.ndim, 3)
        blurs, lattice = self._setup.blurs, self._setup.needs.lattice
        reaches = [overlap_along(a, blurs, lattice) if a in spatial else 0 for a in range(3)]
        if cells := self._setup.cells:  # some of whose PSFs are wider than the middle one
            pairs = zip(reaches, cells.context, strict=True)
            reaches = [own and max(own, -(-2 * most // lattice) * lattice) for own, most in pairs]
        return tuple(reaches)

    @property
    def windows(self) -> list[Window]:
        """The parts of a frame that `settle` needs."""
        return self._crops + self._fitted

    def voters(self, stack: tuple[int, ...]) -> list[tuple[int, ...]]:
        """The frames of a stack whose votes give the `lean` of all."""
        return stacks.voters(stack, self._setup.terms(None))

    def vote(self, crops: Sequence[Array]) -> int:
        return stacks.vote(*self._sample(crops, NO_LEAN))

    def _sample(self, crops: Sequence[Array], lean: int) -> tuple[FrameOf, Terms]:
        setup, own = self._setup, crops[: len(self._crops)]
        terms = setup.terms(setup.noise)._replace(threads=1, lean=lean)
        return functools.partial(
            sample.joined, own, self.axes.ndim, setup.find_suspects, terms
        ), terms

    def settle(self, crops: Sequence[Array], lean: int = NO_LEAN) -> list[Decisions]:
        """Decide about a frame, from its pixels in each of `windows`."""
        fitted, settled = crops[len(self._crops) :], []
        for decisions in map(sharing.shareable, decide(*self._sample(crops, lean), is_sample=True)):
            if fitted:
                survey, own = decisions.survey, decisions.channels
                tiles = [Frame.of(_filled(tile[own], survey), None, 1) for tile in fitted]
                scaled = [(tile.pixels[0] - survey.means[0]) / survey.spread for tile in tiles]
                decisions = replace(decisions, method=SettledWiener(Periodogram.of(scaled)))
            settled.append(replace(decisions, border=Border(self._boundary)))
        return settled

    def spans(self, core: Window) -> list[Span]:
        """What must be read to restore this part of a frame, and how it is laid out."""
        overlaps = (0, 0, 0) if self.is_whole(core) else self.overlaps
        if self._setup.cells:
            return list(map(plain_span, core, self.axes.frame, self._setup.grid, overlaps))
        lengths = zip(
            core,
            self.axes.frame,
            self._setup.grid,
            overlaps,
            self._setup.margins,
            strict=True,
        )
        lattice = self._setup.needs.lattice
        return [span_of(axis, *each, lattice) for axis, each in enumerate(lengths)]

    def is_whole(self, core: Window) -> bool:
        return tuple(side.stop - side.start for side in core) == self.axes.frame

    def workspace_bytes(self, spans: Sequence[Span]) -> int:
        setup = self._setup.on_grid(grid_of(spans), self._boundary)
        blended = math.prod(span.stop - span.start for span in spans) * bool(setup.cells)
        return setup.workspace_bytes(on_any_route=True) + blended * 8 * self.axes.channels

    def restore(
        self,
        block: Array,
        spans: Sequence[Span],
        settled: Sequence[Decisions] | None,
        dtype: np.dtype[Any],
        workspace: Workspace,
        report: Callable[[float], None] = lambda _: None,
        lean: int = NO_LEAN,
    ) -> Tile:
        """With nothing `settled` it is a whole frame."""
        key = (id(self), grid_of(spans), settled is None)
        if key not in workspace:
            workspace.clear()
            require_memory(self.workspace_bytes(spans))
            boundary = self._boundary if settled else self._setup.boundary
            workspace[key] = self._setup.on_grid(grid_of(spans), boundary)
        setup, tile = workspace[key], laid_out(block, spans, self._setup.blurs)
        out, terms = np.empty(tile.shape, dtype), setup.terms(setup.noise)._replace(lean=lean)
        reporter = Reporter(lambda progress: report(progress.done / progress.total), len(tile))
        if settled is None:
            jobs = decide(functools.partial(setup.frame, tile, None, terms.threads), terms)
        else:
            # A copy aligns arrays that came over a network.
            jobs = self._jobs(copy.deepcopy(settled), tile, block, terms)
        origin = [span.start + span.skipped for span in spans]
        done = setup.restore(jobs, self._data_range, out, terms, reporter, origin)
        z, y, x = (span.kept for span in spans)
        return Tile(out[:, z, y, x], done)

    def _jobs(
        self, settled: Sequence[Decisions], tile: Array, block: Array, terms: Terms
    ) -> Iterator[Job]:
        def frame_in(pixels: Array, survey: Survey, channels: Channels) -> Frame:
            return self._setup.frame(
                _filled(pixels[channels], survey), None, terms.threads, slice(None)
            )

        for shared in settled:
            frame = frame_in(tile, shared.survey, shared.channels)
            if sharing.describes(shared, frame):
                yield sharing.for_tile(shared, frame, terms)
                continue
            # Not the laid-out tile, whose predicted lines have no noise.
            own = frame_in(block, shared.survey, shared.channels)
            for some, decisions in sharing.decided_anew(shared, own, terms):
                yield sharing.for_tile(decisions, frame.part(some, terms.threads), terms)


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
