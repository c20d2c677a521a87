"""TIFF files, a region at a time."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PLANARCONFIG

from ...atomic import unfinished_file
from ...errors import UnsupportedError, blaming
from ...limits import check_count
from ...logs import captured_log
from ...picture import Array, Picture
from ...regions.base import Sink, Source, samples_stand_in, stand_in, with_samples
from ...regions.raw import RawArray, Region, everything, region_shape
from ..table import image_suffix
from . import whole
from .metadata import TiffMetadata, with_metadata

_TILE = 256
_TILES_PER_READ = 16


@contextmanager
def open_source(path: Path, max_pixels: int) -> Iterator[Source]:
    with captured_log("tifffile") as log, tifffile.TiffFile(path) as tiff:
        parts, axes, shape = whole.image_in(tiff)
        order, page = whole.picture_order(axes), parts[0].keyframe
        lengths = tuple(shape[axis] for axis in order if axes[axis] != "S")
        check_count(lengths, max_pixels)
        whole.check_complete(parts, log)
        stored = _stored_array(parts, shape)

        def fetch(region: Region) -> Picture:
            upright = with_samples(region, tuple(shape[axis] for axis in order))
            samples = stored.read(tuple(upright[axis] for axis in np.argsort(order)))
            return whole.as_picture(samples, axes, tiff, page)

        header = stand_in(fetch(everything((1,) * len(lengths))), lengths)
        header = with_metadata(header, tiff, page, whole.stored_order(axes))
        if header.orientation != 1:
            raise UnsupportedError("is stored turned or flipped, and cannot be read in tiles")
        block, block_bytes = (1,) * len(lengths), 0
        if isinstance(stored, _Segments):
            block, block_bytes = block[:-2] + stored.segment[1:], stored.segment_bytes
        yield Source(path, header, fetch, block, block_bytes)


def _stored_array(parts: list[Any], shape: tuple[int, ...]) -> "RawArray | _Segments":
    if len(parts) == 1 and parts[0].dataoffset is not None:
        file = parts[0].keyframe.parent
        dtype = parts[0].dtype.newbyteorder(file.byteorder)
        return RawArray(file.filehandle.fileno(), parts[0].dataoffset, shape, dtype)
    return _Segments([page for part in parts for page in part.pages], shape)


class _Segments:
    """Pages whose tiles or strips are decoded when a region needs them."""

    def __init__(self, pages: list[Any], shape: tuple[int, ...]) -> None:
        self._pages, first = pages, pages[0].keyframe
        if any(page.parent is not first.parent for page in pages):
            raise UnsupportedError("its planes are in several files, and cannot be read in tiles")
        # The axes of a page, as (sample, z, y, x, sample), and which of the array's they are.
        self._page_shape: tuple[int, ...] = first.shaped
        long_axes = [axis for axis, length in enumerate(shape) if length > 1]
        self._inner = long_axes[len(long_axes) - sum(length > 1 for length in first.shaped) :]
        self._outer = long_axes[: len(long_axes) - len(self._inner)]
        self._outer_shape = [shape[axis] for axis in self._outer]
        if [shape[axis] for axis in self._inner] != [n for n in first.shaped if n > 1]:
            raise UnsupportedError("its planes do not follow its axes, and cannot be read in tiles")
        self._sides: tuple[int, ...] = (
            (first.tiledepth, first.tilelength, first.tilewidth)
            if first.is_tiled
            else (1, first.rowsperstrip, first.imagewidth)
        )
        self._dtype, self._descriptor = first.dtype, first.parent.filehandle.fileno()
        self._raw_dtype = first.dtype.newbyteorder(first.parent.byteorder)
        self._is_raw = first.is_final
        self._decode, self._tables = first.decode, first.jpegtables
        size = math.prod(self._sides) * first.shaped[4] * first.dtype.itemsize
        self.segment_bytes = 0 if self._is_raw else size
        self.segment = (1, 1, 1) if self._is_raw else self._sides

    def read(self, region: Region) -> Array:
        inner = iter(region[axis] for axis in self._inner)
        part = tuple(next(inner) if length > 1 else slice(0, 1) for length in self._page_shape)
        places = list(
            itertools.product(*(range(region[a].start, region[a].stop) for a in self._outer))
        )
        values = np.zeros((len(places), *region_shape(part)), self._dtype)
        for place, out in zip(places, values, strict=True):
            page = self._pages[np.ravel_multi_index(place, self._outer_shape) if place else 0]
            if self._is_raw and _is_unbroken(page):
                raw = RawArray(
                    self._descriptor, page.dataoffsets[0], self._page_shape, self._raw_dtype
                )
                out[...] = raw.read(part)
            else:
                self._decode_into(page, part, out)
        return values.reshape(region_shape(region))

    def _decode_into(self, page: Any, part: Region, out: Array) -> None:
        sides = (1, *self._sides)
        counts = [-(-size // side) for size, side in zip(self._page_shape, sides, strict=False)]
        spans = (range(s.start // n, -(-s.stop // n)) for s, n in zip(part, sides, strict=False))
        for place in itertools.product(*spans):
            index = int(np.ravel_multi_index(place, counts))
            if not (size := page.databytecounts[index]):
                continue  # An empty tile is black.
            raw = RawArray(self._descriptor, page.dataoffsets[index], (size,), np.dtype(np.uint8))
            data = raw.read(everything(raw.shape)).tobytes()
            segment, corner, _ = self._decode(data, index, jpegtables=self._tables)
            start = np.maximum([side.start for side in part], corner)
            stop = np.minimum([side.stop for side in part], np.add(corner, (1, *segment.shape)))
            origin = [side.start for side in part]
            taken = segment[None][tuple(map(slice, start - corner, stop - corner))]
            out[tuple(map(slice, start - origin, stop - origin))] = taken


def _is_unbroken(page: Any) -> bool:
    ends = np.add(page.dataoffsets, page.databytecounts)
    return bool(np.array_equal(ends[:-1], page.dataoffsets[1:]))


@contextmanager
def open_sink(
    header: Picture, path: Path, tile: tuple[int, ...], overwrite: bool
) -> Iterator[Sink]:
    """A picture from a tiled TIFF is tiled and compressed as that was; others are left raw."""
    suffix = image_suffix(path)
    samples = samples_stand_in(header)
    arranged, options = whole.arranged(header, samples, suffix)
    order = whole.written_order(header, samples.ndim, suffix)
    shape = tuple(samples.shape[axis] for axis in order)
    tiled = isinstance(header.native, TiffMetadata) and header.native.tiled
    options |= {"shape": arranged.shape, "dtype": samples.dtype}

    def sink(raw: RawArray) -> Sink:
        def write(region: Region, values: Array) -> None:
            region = with_samples(region, samples.shape)
            raw.write(tuple(region[axis] for axis in order), values.transpose(order))

        return write

    with unfinished_file(path, overwrite=overwrite) as stream:
        if not tiled:
            with blaming(path, "cannot be written"):
                options |= {"compression": COMPRESSION.NONE, "returnoffset": True}
                placed: Any = tifffile.imwrite(stream, **options)
                stream.flush()
            yield sink(RawArray(stream.fileno(), placed[0], shape, samples.dtype))
            return
        # Compressed tiles can only be written in order, so they wait in a nameless file.
        with tempfile.TemporaryFile(dir=path.resolve().parent) as scratch:
            raw = RawArray(scratch.fileno(), 0, shape, samples.dtype)
            yield sink(raw)
            with blaming(path, "cannot be written"):
                _write_tiled(replace(raw, shape=arranged.shape), stream, options)


def _write_tiled(raw: RawArray, stream: BinaryIO, options: dict[str, Any]) -> None:
    y = len(raw.shape) - (3 if options.get("planarconfig") == PLANARCONFIG.CONTIG else 2)
    height, width = raw.shape[y : y + 2]
    step = _TILE * _TILES_PER_READ

    def tiles() -> Iterator[Array]:
        corners = np.ndindex(raw.shape[:y]), range(0, height, _TILE), range(0, width, step)
        for plane, top, left in itertools.product(*corners):
            band = slice(top, min(top + _TILE, height)), slice(left, min(left + step, width))
            region = with_samples((*(slice(i, i + 1) for i in plane), *band), raw.shape)
            values = raw.read(region)[(0,) * y]
            yield from (values[:, x : x + _TILE] for x in range(0, values.shape[1], _TILE))

    tifffile.imwrite(stream, tiles(), tile=(_TILE, _TILE), buffersize=1 << 23, **options)
