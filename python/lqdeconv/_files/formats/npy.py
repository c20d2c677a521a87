"""NumPy's .npy files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..atomic import unfinished_file, writing_to
from ..errors import UnsupportedError
from ..limits import check_count, check_plausible, check_size
from ..picture import Picture, has_samples, unlabelled
from ..regions.base import (
    Sink,
    Source,
    Tiled,
    extent,
    samples_stand_in,
    stand_in,
    transposed,
    with_samples,
)
from ..regions.raw import RawArray, Region


def read(path: Path, max_pixels: int) -> Picture:
    with open_source(path, max_pixels) as source:
        lengths, pixels = extent(source.header), source.header.pixels
    check_size(lengths, pixels[(0,) * len(lengths)].nbytes, max_pixels)
    return unlabelled(np.load(path, allow_pickle=False))


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    np.save(stream, picture.with_alpha(), allow_pickle=False)


@contextmanager
def open_source(path: Path, max_pixels: int) -> Iterator[Source]:
    with path.open("rb") as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.kind not in "buif":
            raise UnsupportedError(f"holds {dtype.name} values; an image needs real numbers")
        if not shape:
            raise UnsupportedError("holds a single number, not an image")
        lengths = shape[:-1] if has_samples(shape) else shape
        check_count(lengths, max_pixels)
        check_plausible(shape, path.stat().st_size, 1 / dtype.itemsize)
        header = stand_in(unlabelled(np.broadcast_to(np.zeros((), dtype), shape)), lengths)
        step = -1 if fortran_order else 1
        raw = RawArray(stream.fileno(), stream.tell(), shape[::step], dtype)

        def fetch(region: Region) -> Picture:
            values = raw.read(with_samples(region, shape)[::step])
            return replace(header, pixels=values.T if fortran_order else values)

        yield Source(path, header, fetch, (1,) * len(lengths))


@contextmanager
def open_sinks(images: Sequence[Tiled], path: Path, overwrite: bool) -> Iterator[list[Sink]]:
    ((header, _),) = images
    samples = samples_stand_in(header)
    order = header.array_order or tuple(range(samples.ndim))
    stored = samples.transpose(order)
    with unfinished_file(path, overwrite=overwrite) as stream:
        with writing_to(stream, path):
            fields = np.lib.format.header_data_from_array_1_0(stored) | {"fortran_order": False}
            np.lib.format.write_array_header_1_0(stream, fields)
            stream.flush()
        raw = RawArray(stream.fileno(), stream.tell(), stored.shape, stored.dtype)
        yield [transposed(raw.write, samples.shape, order)]
