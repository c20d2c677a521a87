"""Write a TIFF file a region at a time."""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PLANARCONFIG

from ...atomic import unfinished_file, writing_to
from ...picture import Array
from ...regions.base import Sink, Tiled, samples_stand_in, transposed, with_samples
from ...regions.raw import RawArray
from ..table import image_suffix
from .layout import Series, kept_of, writer_for, written_order

_TILE = 256
_TILES_PER_READ = 16


@contextmanager
def open_sinks(images: Sequence[Tiled], path: Path, overwrite: bool) -> Iterator[list[Sink]]:
    """Pictures from a tiled TIFF are tiled and compressed as that was; others are left raw."""
    suffix = image_suffix(path)
    pictures = [(header, samples_stand_in(header)) for header, _ in images]

    def sinks(descriptor: int, offsets: Sequence[int]) -> Iterator[Sink]:
        for (header, samples), offset in zip(pictures, offsets, strict=True):
            order = written_order(header, samples.ndim, suffix)
            raw = RawArray(descriptor, offset, samples.transpose(order).shape, samples.dtype)
            yield transposed(raw.write, samples.shape, order)

    with unfinished_file(path, overwrite=overwrite) as stream:
        if not kept_of(images[0].header).tiled:
            with writing_to(stream, path):
                with writer_for(stream, pictures, suffix) as (writer, series):
                    offsets = [_make_room(writer, each) for each in series]
                stream.flush()
            yield list(sinks(stream.fileno(), offsets))
            return
        # Compressed tiles can only be written in order, so they wait in a nameless file.
        with tempfile.TemporaryFile(dir=path.resolve().parent) as scratch:
            offsets = [0, *itertools.accumulate(samples.nbytes for _, samples in pictures[:-1])]
            yield list(sinks(scratch.fileno(), offsets))
            with writing_to(stream, path), writer_for(stream, pictures, suffix) as (writer, series):
                for (samples, options), offset in zip(series, offsets, strict=True):
                    raw = RawArray(scratch.fileno(), offset, samples.shape, samples.dtype)
                    _write_tiled(raw, writer, options)


def _make_room(writer: Any, series: Series) -> int:
    """Where the series' samples are to go."""
    options = series.options | {"compression": COMPRESSION.NONE, "returnoffset": True}
    return int(writer.write(shape=series.samples.shape, dtype=series.samples.dtype, **options)[0])


def _write_tiled(raw: RawArray, writer: Any, options: dict[str, Any]) -> None:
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

    writer.write(
        tiles(),
        shape=raw.shape,
        dtype=raw.dtype,
        tile=(_TILE, _TILE),
        buffersize=1 << 23,
        **options,
    )
