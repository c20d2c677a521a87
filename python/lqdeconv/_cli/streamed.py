"""Restore one file in tiles: each is read, restored and written by a task of a dask graph."""

import functools
import statistics
import threading
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import dask.threaded
import numpy as np

from .._files import Array, FileError, Picture
from .._files.depth import output_dtype, with_values
from .._files.raw import region_shape
from .._files.regions import Sink, Source, extent, stand_in
from .._files.streaming import check_streamable, open_sink, open_source
from .._threads import thread_count
from .._tiled.sample import Window
from .._tiled.tiler import Part, Tiler
from .batch import Summary
from .frames import Layout
from .jobs import Job
from .operations import Deblur, Denoise, precision_for
from .progress import Report
from .summary import clipped_highlights, restoration_summary
from .tile_io import FrameInFile
from .tiling import Budget, Tiling

if TYPE_CHECKING:
    from .cluster import Cluster

DEFAULT_MAX_MEMORY = 2_000_000_000


@dataclass(frozen=True)
class Streamed:
    """A `Process` for `run_batch`."""

    options: Namespace
    operation: Deblur | Denoise
    method_label: str
    mask: Array | None
    cluster: "Cluster | None"

    def __call__(self, job: Job, report: Report) -> Summary:
        options = self.options
        with open_source(job.source, options.max_pixels) as source:
            header = source.header
            check_streamable(header, job.target)
            dtype = _streamed_dtype(header, job, options.depth)
            layout, tilers, tiling = self._cut_up(source)
            mask = None if self.mask is None else layout.broadcast_mask(self.mask)
            frames = [
                (FrameInFile(source, layout, index, mask), tilers[channel % len(tilers)])
                for index, channel in layout.frames()
            ]
            result = stand_in(header, extent(header), dtype)
            tile = region_shape(frames[0][0].region(tiling.cores()[0]))
            with open_sink(result, job.target, tile, overwrite=options.force) as sink:
                run = _Run(frames, tiling, dtype, sink, self.cluster, report)
                run.compute()
        return restoration_summary(
            statistics.mean(run.highlights),
            method=self.method_label,
            noise=statistics.median(run.noises),
            clipped_fraction=sum(run.clipped) / header.pixels.size,
            may_suggest_robust=options.command == "deblur",
        )

    def _cut_up(self, source: Source) -> tuple[Layout, list[Tiler], Tiling]:
        """How the file splits into frames, a tiler for each PSF, and the tiles."""
        options, pixels = self.options, source.header.pixels
        psf, settings = self.operation.problem(source.header)
        shape = pixels[next(psf.layout.frames())[0]].shape

        def tilers(threads: int) -> list[Tiler]:
            chosen = settings | {"noise": options.noise, "threads": threads}
            return [Tiler(shape, pixels.dtype, kernel, **chosen) for kernel in psf.kernels]

        budget = Budget(
            tilers(1),
            source,
            psf.layout.frame_count,
            settings["precision"].itemsize,
            may_have_holes=pixels.dtype.kind == "f" or self.mask is not None,
            held_bytes=0 if self.mask is None else self.mask.nbytes,
        )
        limit = options.max_memory or DEFAULT_MAX_MEMORY
        if self.cluster is not None:
            # A second tile is on its way to each thread while the first is restored.
            tiling = budget.tiling(limit, 2 * self.cluster.threads())
            return psf.layout, tilers(options.threads or 1), tiling
        threads = thread_count(options.threads)
        tiling = budget.tiling(limit, threads)
        return psf.layout, tilers(threads // tiling.workers), tiling


def _streamed_dtype(header: Picture, job: Job, depth: Any) -> np.dtype[Any]:
    own = header.pixels.dtype
    if depth not in (None, own) and depth.kind != "f" and own not in (np.uint8, np.uint16, bool):
        raise FileError(
            job.source,
            f"{own} values have no white level to scale tiles to --depth {8 * depth.itemsize} by; "
            "leave it out, or use --depth 32",
        )
    # All three formats hold any type, as NumPy's does.
    return output_dtype(header, job.target.with_name("any.npy"), depth)


@dataclass
class _Run:
    frames: list[tuple[FrameInFile, Tiler]]
    tiling: Tiling
    dtype: np.dtype[Any]
    sink: Sink
    cluster: "Cluster | None"
    report: Report
    noises: list[float] = field(default_factory=list)
    highlights: list[float] = field(default_factory=list)
    clipped: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._cores = self.tiling.cores()
        self._done, self._lock = 0.0, threading.Lock()
        self._stopping, self._own = threading.Event(), threading.local()

    def compute(self) -> None:
        graph: dict[Any, Any] = {}
        for number, (frame, tiler) in enumerate(self.frames):
            graph["survey", number] = (functools.partial(self._settle, frame, tiler),)
            for place, core in enumerate(self._cores):
                restore = functools.partial(self._restore, frame, tiler, core)
                graph["tile", number, place] = (restore, ("survey", number))
        # Leaving the pool waits for its threads, so none writes to an output that is being removed.
        with ThreadPoolExecutor(self.tiling.workers) as pool:
            try:
                dask.threaded.get(graph, [key for key in graph if key[0] == "tile"], pool=pool)
            finally:
                self._stopping.set()

    def _settle(self, frame: FrameInFile, tiler: Tiler) -> list[Part] | None:
        if len(self._cores) == 1:
            return None
        crops = frame.read_each(tiler.windows)
        self._count_highlights(frame, np.concatenate([crop.ravel() for crop in crops]))
        return tiler.settle(crops)

    def _count_highlights(self, frame: FrameInFile, values: Array) -> None:
        self.highlights.append(clipped_highlights(Picture(values, "X", frame.source.header.colour)))

    def _restore(
        self, frame: FrameInFile, tiler: Tiler, core: Window, parts: list[Part] | None
    ) -> None:
        report, spans = self._tile_report(), tiler.spans(core)
        block = frame.read_wrapping(tuple(slice(span.start, span.stop) for span in spans))
        if parts is None:
            self._count_highlights(frame, block)
        header = frame.source.header
        precision = precision_for(header.pixels.dtype)
        task = functools.partial(tiler.restore, block, spans, parts, precision)
        if self.cluster is None:
            values, noise = task(vars(self._own).setdefault("workspace", {}), report)
        else:
            values, noise = self.cluster.run(functools.partial(task, {}), lambda: report(0))
        region = frame.region(core)
        source = header if header.alpha is None else frame.source.read(region)
        result, clipped = with_values(source, frame.as_in_file(values, core), self.dtype)
        self.sink(region, result.with_alpha())
        self.noises.append(noise)
        self.clipped.append(clipped)
        report(1)

    def _tile_report(self) -> Callable[[float], None]:
        """Adds a tile's progress to the whole's, and stops the tile if the run is ending."""
        reported = 0.0

        def report(share: float) -> None:
            nonlocal reported
            if self._stopping.is_set():
                raise CancelledError
            with self._lock:
                self._done, reported = self._done + share - reported, share
                self.report(self._done / (len(self.frames) * len(self._cores)))

        return report
