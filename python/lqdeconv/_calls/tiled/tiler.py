"""Restores the tiles of a frame so that they agree: all use statistics that are settled once."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Sequence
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
from ..progress import Reporter
from ..setup import Setup, range_of
from ..whole import Outcome, noise_of, restore_whole, route_of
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
    method: Method
    blur: int  # its place among the setup's


class Tile(NamedTuple):
    core: Array
    noise: float
    route: str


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
        recipe = setup.recipe
        cropping = setup.blurs[0] if recipe.needs.crops and recipe.boundary == "unknown" else None
        frame_of = functools.partial(
            sample.joined, surveyed, ndim, recipe.method._suspects, cropping
        )
        parts = []
        for channels, whole, blur in setup.parts(frame_of):
            for some, frame, method in setup.routes(whole, blur, setup.noise):
                own = channels if some == slice(None) else some
                survey = self._survey(method, frame, blur)
                if fitted:
                    tiles = [Frame.of(_filled(tile[own], survey), None, 1) for tile in fitted]
                    scaled = [(tile.pixels[0] - survey.means[0]) / survey.spread for tile in tiles]
                    method = SettledWiener(Periodogram.of(scaled))
                parts.append(Part(own, survey, method, setup.blurs.index(blur)))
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
        setup = self._setup.on_grid(grid_of(spans), self._boundary)
        return setup.workspace_bytes(on_any_route=True)

    def restore(
        self,
        block: Array,
        spans: Sequence[Span],
        parts: Sequence[Part] | None,
        dtype: np.dtype[Any],
        workspace: Workspace,
        report: Callable[[float], None] = lambda _: None,
    ) -> Tile:
        """With no `parts` it is a whole frame."""
        key = (id(self), grid_of(spans), parts is None)
        if key not in workspace:
            workspace.clear()
            require_memory(self.workspace_bytes(spans))
            boundary = self._boundary if parts else self._setup.recipe.boundary
            workspace[key] = self._setup.on_grid(grid_of(spans), boundary)
        setup, tile = workspace[key], laid_out(block, spans, self._setup.blurs)
        out = np.empty(tile.shape, dtype)
        reporter = Reporter(lambda progress: report(progress.done / progress.total), len(tile))
        if parts is None:
            outcomes = restore_whole(
                setup, tile, None, setup.noise, self._data_range, out, reporter
            )
        else:
            outcomes = [
                self._restore_part(setup, tile, block, part, out, reporter) for part in parts
            ]
        z, y, x = (span.kept for span in spans)
        return Tile(out[:, z, y, x], noise_of(outcomes), route_of(outcomes))

    def _restore_part(
        self, setup: Setup, tile: Array, block: Array, part: Part, out: Array, report: Reporter
    ) -> Outcome:
        channels, survey, method, blur = *part[:3], setup.blurs[part.blur]
        whole = setup.frame(_filled(tile[channels], survey), None, slice(None))
        if not _describes(survey, whole):
            # Not the laid-out tile, whose predicted lines have no noise.
            own = setup.frame(_filled(block[channels], survey), None, slice(None))
            method = next(self._setup.routes(own, blur, setup.noise))[2]
            survey = self._survey(method, own, blur)
        recipe = setup.recipe_for(method)
        report.begin(len(whole.pixels))
        with setup.picture_in(whole, blur, out[channels]) as (frame, to, _):
            mended = recipe.retouched(frame, blur, setup.threads)
            frame = frame if mended is None else mended.frame
            survey = _for_tile(survey, frame)
            setup.restore(recipe, frame, survey, blur, self._data_range, to, report)
            if mended is not None:
                mended.put_back(to)
        return Outcome(survey, method._name)

    def _survey(self, method: Method, frame: Frame, blur: Blur) -> Survey:
        setup = self._setup
        return setup.recipe_for(method).survey(frame, blur, setup.noise, 1).condensed()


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
    wider.is_shared = True
    return wider
