"""Restore one file in tiles, within a limit on memory."""

import statistics
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._base.machine import available_memory
from ..._base.threads import thread_count
from ..._calls.tiled.tiler import Tiler
from ..._files import Array, FileError, Picture
from ..._files.depth import output_dtype, retyped
from ..._files.regions.base import Source, Tiled, extent, stand_in
from ..._files.regions.raw import everything, region_shape
from ..._files.regions.streaming import open_sinks, open_source, streamable_images
from ..batch.further import prepare_each
from ..batch.jobs import Job, check_loses_nothing
from ..batch.progress import Report, share
from ..batch.runner import Summary
from ..batch.summary import restoration_summary
from ..pictures.frames import Layout
from ..pictures.operations import Deblur, Denoise
from .points import with_measured_kernels
from .tile_io import FrameInFile
from .tile_tasks import TileTasks
from .tiling import Budget, Tiling

if TYPE_CHECKING:
    from .cluster import Cluster

DEFAULT_MAX_MEMORY = 2_000_000_000


class _Work(NamedTuple):
    frames: list[tuple[FrameInFile, Tiler]]
    tiling: Tiling
    output: Tiled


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
        with ExitStack() as reading:
            file = reading.enter_context(open_source(job.source, options.max_pixels))
            images = streamable_images(file, job.target)
            works = prepare_each(images, lambda source: self._work(source, job))
            lacks_some = file.header.partial or len(works) <= len(file.following)
            check_loses_nothing(job, replace(file.header, partial=lacks_some))
            outputs, runs = [work.output for work in works], []
            with open_sinks(outputs, job.target, overwrite=options.force) as sinks:
                for number, (frames, tiling, (result, _)) in enumerate(works):
                    step = share(report, number / len(works), (number + 1) / len(works))
                    dtype = result.pixels.dtype
                    runs.append(TileTasks(frames, tiling, dtype, sinks[number], self.cluster, step))
                    runs[-1].compute()
                reading.close()  # The output may replace it, and Windows replaces no open file.
        return restoration_summary(
            statistics.mean(runs[0].highlights),
            method=self.method_label,
            noise=statistics.median(each.noise for run in runs for each in run.decided),
            decided=[each for run in runs for each in run.decided],
            clipped=[each for run in runs for each in run.clipped],
            size=sum(output.header.pixels.size for output in outputs),
            may_suggest_robust=options.command == "deblur",
        )

    def _work(self, source: Source, job: Job) -> _Work:
        header = source.header
        dtype = _streamed_dtype(header, job, self.options.depth)
        layout, tilers, tiling = self._cut_up(source)
        mask = None if self.mask is None else layout.broadcast_mask(self.mask)
        frames = [
            (FrameInFile(source, layout, index, mask), tilers[channel % len(tilers)])
            for index, channel in layout.frames()
        ]
        result = stand_in(retyped(header, dtype), extent(header), dtype)
        tile = region_shape(frames[0][0].region(everything(tiling.core)))
        return _Work(frames, tiling, Tiled(result, tile))

    def _cut_up(self, source: Source) -> tuple[Layout, list[Tiler], Tiling]:
        """How the file splits into frames, a tiler for each PSF, and the tiles."""
        options, pixels = self.options, source.header.pixels
        psf, settings = self.operation.problem(source.header)
        limit = options.max_memory or int(min(DEFAULT_MAX_MEMORY, available_memory()))
        psf = with_measured_kernels(psf, source, self.mask, limit)
        shape = pixels[next(psf.layout.frames())[0]].shape

        def tilers(threads: int) -> list[Tiler]:
            chosen = settings | {"noise": options.noise, "threads": threads}
            return [Tiler(shape, pixels.dtype, kernel, **chosen) for kernel in psf.kernels]

        budget = Budget(
            tilers(1),
            source,
            psf.layout.frame_count,
            settings["precision"].itemsize,
            may_have_holes=pixels.dtype.kind == "f"
            or self.mask is not None
            or source.header.nodata is not None,
            held_bytes=0 if self.mask is None else self.mask.nbytes,
        )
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
