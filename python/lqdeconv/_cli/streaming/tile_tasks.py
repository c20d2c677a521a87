"""The dask graph of one file: a task surveys each frame, and one restores each tile."""

import functools
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import dask.threaded
import numpy as np

from ..._calls.report import Report as Decided
from ..._calls.tiled.sample import Window
from ..._calls.tiled.tiler import Tiler, Workspace
from ..._decide.record import Decisions
from ..._decide.stacks import lean_of
from ..._files import Array, Picture, nodata
from ..._files.depth import Clipped, with_values
from ..._files.regions.base import Sink
from ..._files.regions.raw import everything, region_shape
from ..batch.progress import Report, share
from ..batch.summary import clipped_highlights
from ..pictures.operations import precision_for
from .tile_io import FrameInFile
from .tiling import Tiling, split

if TYPE_CHECKING:
    from .cluster import Cluster


@dataclass
class TileTasks:
    """Each task reads and writes its own tile, so nothing large waits between tasks."""

    frames: list[tuple[FrameInFile, Tiler]]
    tiling: Tiling
    dtype: np.dtype[Any]
    sink: Sink
    cluster: "Cluster | None"
    report: Report
    decided: list[Decided] = field(default_factory=list)
    highlights: list[float] = field(default_factory=list)
    clipped: list[Clipped] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._cores = split(everything(self.frames[0][1].axes.frame), self.tiling.core)
        self._done, self._lock = 0.0, threading.Lock()
        self._stopping, self._own = threading.Event(), threading.local()

    def compute(self) -> None:
        voting = (self.frames[at] for (at,) in self.frames[0][1].voters((len(self.frames),)))
        self._lean = lean_of(tiler.vote(frame.read_each(tiler.windows)) for frame, tiler in voting)
        graph: dict[Any, Any] = {}
        for number, (frame, tiler) in enumerate(self.frames):
            settle = functools.partial(self._settle, frame, tiler)
            graph["survey", number] = (settle,) if len(self._cores) > 1 else None
            for place, core in enumerate(self._cores):
                restore = functools.partial(self._restore_and_write, frame, tiler, core)
                graph["tile", number, place] = (restore, ("survey", number))
        # Leaving the pool waits for its threads, so none writes to an output that is being removed.
        with ThreadPoolExecutor(self.tiling.workers) as pool:
            try:
                dask.threaded.get(graph, [key for key in graph if key[0] == "tile"], pool=pool)
            finally:
                self._stopping.set()

    def _settle(self, frame: FrameInFile, tiler: Tiler) -> list[Decisions]:
        crops = frame.read_each(tiler.windows)
        self._count_highlights(frame, np.concatenate([crop.ravel() for crop in crops]))
        if frame.source.header.nodata is not None:
            nodata.fill_empty_channels(crops)
        return tiler.settle(crops, self._lean)

    def _count_highlights(self, frame: FrameInFile, values: Array) -> None:
        self.highlights.append(clipped_highlights(Picture(values, "X", frame.source.header.colour)))

    def _restore_and_write(
        self, frame: FrameInFile, tiler: Tiler, core: Window, settled: list[Decisions] | None
    ) -> None:
        report, header, region = self._tile_report(), frame.source.header, frame.region(core)
        values = self._restored(frame, tiler, core, settled, report)
        if values is None:
            values = self._restored_in_pieces(frame, tiler, core, settled, report)
        source = header
        if header.alpha is not None or header.nodata is not None:
            part = frame.source.read(region)
            source = replace(header, pixels=part.pixels, alpha=part.alpha)
        result, clipped = with_values(source, frame.as_in_file(values, core), self.dtype)
        self.sink(region, result.with_alpha())
        self.clipped.append(clipped)
        report(1)

    def _restored(
        self,
        frame: FrameInFile,
        tiler: Tiler,
        core: Window,
        settled: list[Decisions] | None,
        report: Report,
    ) -> Array | None:
        """None if the tile has holes, and is too large for the memory that filling them takes."""
        spans = tiler.spans(core)
        block = frame.read_wrapping(tuple(slice(span.start, span.stop) for span in spans))
        is_large = np.greater(region_shape(core), self.tiling.holed_core).any()
        if is_large and not np.isfinite(block).all():
            return None
        if settled is None:
            self._count_highlights(frame, block)
            if frame.source.header.nodata is not None:
                nodata.fill_empty_channels([block])
        precision = precision_for(frame.source.header.pixels.dtype)
        task = functools.partial(tiler.restore, block, spans, settled, precision, lean=self._lean)
        if self.cluster is None:
            values, decided = task(self._workspace(), report)
        else:
            values, decided = self.cluster.run(functools.partial(task, {}), lambda: report(0))
        self.decided.append(decided)
        return values

    def _restored_in_pieces(
        self,
        frame: FrameInFile,
        tiler: Tiler,
        core: Window,
        settled: list[Decisions] | None,
        report: Report,
    ) -> Array:
        self._workspace().clear()
        settled, pieces = settled or self._settle(frame, tiler), split(core, self.tiling.holed_core)
        precision = precision_for(frame.source.header.pixels.dtype)
        values = np.empty((tiler.axes.channels, *region_shape(core)), precision)
        for number, piece in enumerate(pieces):
            z, y, x = (
                slice(side.start - tile.start, side.stop - tile.start)
                for side, tile in zip(piece, core, strict=True)
            )
            step = share(report, number / len(pieces), (number + 1) / len(pieces))
            values[:, z, y, x] = self._restored(frame, tiler, piece, settled, step)
        self._workspace().clear()  # It has grown by what holes need.
        return values

    def _workspace(self) -> Workspace:
        workspace: Workspace = vars(self._own).setdefault("workspace", {})
        return workspace

    def _tile_report(self) -> Report:
        """Adds a tile's progress to the whole's, and stops the tile if the run is ending."""
        reported = 0.0

        def report(fraction: float) -> None:
            nonlocal reported
            if self._stopping.is_set():
                raise CancelledError
            with self._lock:
                self._done, reported = self._done + fraction - reported, fraction
                self.report(self._done / (len(self.frames) * len(self._cores)))

        return report
