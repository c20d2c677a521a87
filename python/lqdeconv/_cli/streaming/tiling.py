"""Choose tiles, and how many to work on at once, so that the process stays within its memory."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..._calls.tiled.sample import Window
from ..._calls.tiled.tiler import Tiler
from ..._files.regions.base import Source
from ..._files.regions.raw import everything, region_shape

# Python, the libraries, and what the allocator keeps back.
_PROGRAM_BYTES = 200_000_000
# For each value of a tile, beyond the solver's planes: the block that was read and its laid-out
# copy, the result and its conversion. In units of the working precision.
_COPIES = 7
# Filling holes lists their places. This much is taken by a tile that is nearly all holes.
_HOLE_BYTES = 110
_SAMPLE_COPIES = 4
# Larger tiles leave the cache, and are slower for each pixel.
_ROOMY_PIXELS = 1 << 22
_MOST_PIECES = 16
_STEP = 16


@dataclass(frozen=True)
class Tiling:
    core: tuple[int, ...]  # The (z, y, x) size of what each tile gives.
    holed_core: tuple[int, ...]  # That of the pieces in which a tile with holes is restored.
    workers: int


def split(window: Window, core: tuple[int, ...]) -> list[Window]:
    along = [
        [slice(start, min(start + step, side.stop)) for start in range(side.start, side.stop, step)]
        for side, step in zip(window, core, strict=True)
    ]
    return list(itertools.product(*along))


@dataclass(frozen=True)
class Budget:
    tilers: Sequence[Tiler]
    source: Source
    frames: int
    itemsize: int  # Of the working precision.
    may_have_holes: bool
    held_bytes: int  # Taken already.

    def tiling(self, limit: int, most_workers: int) -> Tiling:
        """As many workers as can each have a tile that outweighs its overlap."""
        cores = self._ever_smaller()
        for workers in range(most_workers, 0, -1):
            for core in cores if workers == 1 else filter(self._outweighs_overlap, cores):
                counts = (-(-size // side) for size, side in zip(cores[0], core, strict=True))
                busy = min(workers, self.frames * math.prod(counts))
                if self._is_needlessly_large(core) or self._needed(core, None, busy) > limit:
                    continue
                if not self.may_have_holes:
                    return Tiling(core, core, busy)
                for piece in cores[cores.index(core) :]:
                    few = math.prod(core) <= _MOST_PIECES * math.prod(piece)
                    if few and self._needed(core, piece, busy) <= limit:
                        return Tiling(core, piece, busy)
        least = min(self._needed(core, core if self.may_have_holes else None, 1) for core in cores)
        raise MemoryError(
            "--max-memory is too little for this file, PSF and method; "
            f"give at least {math.ceil(least / 1e6)}MB"
        )

    def _needed(self, core: tuple[int, ...], piece: tuple[int, ...] | None, workers: int) -> int:
        """For tiles with no holes, or for tiles that are restored in these pieces."""
        tile = max(self._tile_bytes(tiler, piece or core, bool(piece)) for tiler in self.tilers)
        if piece and piece != core:  # The pieces are gathered, converted and written together.
            tile += 4 * self.itemsize * self.tilers[0].axes.channels * math.prod(core)
        reading = 3 * self.source.block_bytes
        samples = 0 if (piece or core) == self.tilers[0].axes.frame else min(self.frames, workers)
        fixed = _PROGRAM_BYTES + self.held_bytes
        return fixed + samples * self._sample_bytes + workers * (tile + reading)

    def _tile_bytes(self, tiler: Tiler, core: tuple[int, ...], has_holes: bool) -> int:
        spans = tiler.spans(everything(core))  # No tile has a larger grid than a corner's.
        values = tiler.axes.channels * math.prod(span.grid for span in spans)
        per_value = _COPIES * self.itemsize + _HOLE_BYTES * has_holes
        return tiler.workspace_bytes(spans) + values * per_value

    @functools.cached_property
    def _sample_bytes(self) -> int:
        sizes = [math.prod(region_shape(w)) for tiler in self.tilers for w in tiler.windows]
        held = sum(sizes) // len(self.tilers) * _SAMPLE_COPIES * self.itemsize
        filling = max(sizes) * _HOLE_BYTES * self.may_have_holes
        return self.tilers[0].axes.channels * (held + filling)

    @functools.cached_property
    def _overlaps(self) -> list[int]:
        return [max(each) for each in zip(*(tiler.overlaps for tiler in self.tilers), strict=True)]

    def _ever_smaller(self) -> list[tuple[int, ...]]:
        """Cores from the whole frame down, until their sides would be under half the overlap."""
        frame, overlaps = self.tilers[0].axes.frame, self._overlaps
        cores: list[tuple[int, ...]] = [frame]
        while True:
            options = []
            for axis, (size, side) in enumerate(zip(frame, cores[-1], strict=True)):
                count = max(-(-size // side) + 1, int(1.05 * size / side))
                shorter = min(-(-size // (count * _STEP)), (side - 1) // _STEP) * _STEP
                if shorter >= max(overlaps[axis] / 2, _STEP):
                    options.append((shorter / overlaps[axis], axis, shorter))
            if not options:
                return cores
            _, axis, shorter = max(options)
            cores.append((*cores[-1][:axis], shorter, *cores[-1][axis + 1 :]))

    def _outweighs_overlap(self, core: tuple[int, ...]) -> bool:
        sides = zip(core, self.tilers[0].axes.frame, self._overlaps, strict=True)
        return all(side >= min(size, 2 * overlap) for side, size, overlap in sides)

    def _is_needlessly_large(self, core: tuple[int, ...]) -> bool:
        cheap_to_cut = any(side > 16 * n > 0 for side, n in zip(core, self._overlaps, strict=True))
        return cheap_to_cut and math.prod(core) > _ROOMY_PIXELS
