"""Read a TIFF file a region at a time."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UnsupportedError
from ...limits import check_count
from ...picture import Array, Picture
from ...regions.base import Source, stand_in, with_samples
from ...regions.raw import RawArray, Region, everything, region_shape
from .metadata import with_metadata
from .samples import as_picture, is_ycbcr, picture_order
from .series import Image, Log, check_complete, check_decodable, opened


@contextmanager
def open_source(path: Path, max_pixels: int) -> Iterator[Source]:
    with opened(path) as (images, log):
        first, *following = (_source(path, image, log, max_pixels) for image in images)
        yield replace(first, following=tuple(following))


def _source(path: Path, image: Image, log: Log, max_pixels: int) -> Source:
    axes, shape, page = image.axes, image.shape, image.page
    order = picture_order(axes)
    lengths = tuple(shape[axis] for axis in order if axes[axis] != "S")
    check_count(lengths, max_pixels)
    check_decodable(page)
    check_complete(image.parts, log)
    if is_ycbcr(page) and page.is_subsampled:
        raise UnsupportedError("has subsampled colour, and cannot be read in tiles")
    stored = _stored_array(image.parts, shape)

    def fetch(region: Region) -> Picture:
        upright = with_samples(region, tuple(shape[axis] for axis in order))
        samples = stored.read(tuple(upright[axis] for axis in np.argsort(order)))
        return as_picture(samples, axes, page, page.parent.is_imagej)

    header = with_metadata(stand_in(fetch(everything((1,) * len(lengths))), lengths), image)
    if header.orientation != 1:
        raise UnsupportedError("is stored turned or flipped, and cannot be read in tiles")
    block, block_bytes = (1,) * len(lengths), 0
    if isinstance(stored, _Segments):
        block, block_bytes = block[:-2] + stored.segment[1:], stored.segment_bytes
    return Source(path, header, fetch, block, block_bytes)


def _stored_array(parts: list[Any], shape: tuple[int, ...]) -> "RawArray | _Segments":
    file = parts[0].keyframe.parent
    pages = [page for part in parts for page in part.pages]
    in_one_open_file = not file.filehandle.closed and all(page.parent is file for page in pages)
    if len(parts) == 1 and in_one_open_file and parts[0].dataoffset is not None:
        dtype = parts[0].dtype.newbyteorder(file.byteorder)
        return RawArray(file.filehandle.fileno(), parts[0].dataoffset, shape, dtype)
    return _Segments(pages, shape)


@contextmanager
def _descriptor_of(page: Any) -> Iterator[int]:
    """tifffile keeps the other files of a set closed, since there may be thousands."""
    if not (handle := page.parent.filehandle).closed:
        yield handle.fileno()
        return
    with open(handle.path, "rb") as stream:
        yield stream.fileno()


class _Segments:
    """Pages whose tiles or strips are decoded when a region needs them."""

    def __init__(self, pages: list[Any], shape: tuple[int, ...]) -> None:
        self._pages, first = pages, pages[0].keyframe
        if any(page.keyframe.hash != first.hash for page in pages):
            raise UnsupportedError("its planes are stored unalike, and cannot be read in tiles")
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
        self._dtype, self._empty = first.dtype, first.nodata
        self._raw_dtype = first.dtype.newbyteorder(first.parent.byteorder)
        self._is_raw = first.is_final
        self._decode = first.decode
        size = math.prod(self._sides) * first.shaped[4] * first.dtype.itemsize
        self.segment_bytes = 0 if self._is_raw else size
        self.segment = (1, 1, 1) if self._is_raw else self._sides

    def read(self, region: Region) -> Array:
        inner = iter(region[axis] for axis in self._inner)
        part = tuple(next(inner) if length > 1 else slice(0, 1) for length in self._page_shape)
        places = list(
            itertools.product(*(range(region[a].start, region[a].stop) for a in self._outer))
        )
        values = np.full((len(places), *region_shape(part)), self._empty, self._dtype)
        for place, out in zip(places, values, strict=True):
            page = self._pages[np.ravel_multi_index(place, self._outer_shape) if place else 0]
            with _descriptor_of(page) as descriptor:
                if self._is_raw and _is_unbroken(page):
                    start, shape = page.dataoffsets[0], self._page_shape
                    out[...] = RawArray(descriptor, start, shape, self._raw_dtype).read(part)
                else:
                    self._decode_into(descriptor, page, part, out)
        return values.reshape(region_shape(region))

    def _decode_into(self, descriptor: int, page: Any, part: Region, out: Array) -> None:
        sides = (1, *self._sides)
        counts = [-(-size // side) for size, side in zip(self._page_shape, sides, strict=False)]
        spans = (range(s.start // n, -(-s.stop // n)) for s, n in zip(part, sides, strict=False))
        for place in itertools.product(*spans):
            index = int(np.ravel_multi_index(place, counts))
            if not (size := page.databytecounts[index]):
                continue  # An empty tile is black, or has no data.
            raw = RawArray(descriptor, page.dataoffsets[index], (size,), np.dtype(np.uint8))
            data = raw.read(everything(raw.shape)).tobytes()
            segment, corner, _ = self._decode(
                data, index, jpegtables=page.jpegtables or page.keyframe.jpegtables
            )
            start = np.maximum([side.start for side in part], corner)
            stop = np.minimum([side.stop for side in part], np.add(corner, (1, *segment.shape)))
            origin = [side.start for side in part]
            taken = segment[None][tuple(map(slice, start - corner, stop - corner))]
            out[tuple(map(slice, start - origin, stop - origin))] = taken


def _is_unbroken(page: Any) -> bool:
    ends = np.add(page.dataoffsets, page.databytecounts)
    return bool(np.array_equal(ends[:-1], page.dataoffsets[1:]))
