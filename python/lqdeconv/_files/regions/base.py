"""A picture in a file, read and written a region at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import blaming
from ..picture import Array, Picture
from .raw import Region, everything

# Takes a region of a picture's axes other than S, and its samples with alpha last.
Sink = Callable[[Region, Array], None]


class Tiled(NamedTuple):
    """An image that will be written in tiles of this size."""

    header: Picture
    tile: tuple[int, ...]


@dataclass(frozen=True)
class Source:
    """`header` has the picture's shape, type and metadata; its pixels take no memory."""

    path: Path
    header: Picture
    fetch: Callable[[Region], Picture]
    # The least that can be read at once, along each axis but S; and the memory that it takes.
    block: tuple[int, ...]
    block_bytes: int = 0
    following: tuple["Source", ...] = ()  # The file's further images.

    def read(self, region: Region) -> Picture:
        """The pixels and alpha in a region of the axes other than S."""
        with blaming(self.path, "truncated or damaged file"):
            part = self.fetch(region)
        native = part.pixels.dtype.newbyteorder("=")
        return replace(part, pixels=part.pixels.astype(native, copy=False))


def stand_in(picture: Picture, shape: tuple[int, ...], dtype: Any = None) -> Picture:
    """The picture with this shape (S aside), for all that does not look at its values."""
    dtype = picture.pixels.dtype.newbyteorder("=") if dtype is None else dtype
    zero, samples = np.zeros((), dtype), picture.pixels.shape[len(shape) :]
    alpha = None if picture.alpha is None else np.broadcast_to(zero, shape)
    return replace(picture, pixels=np.broadcast_to(zero, shape + samples), alpha=alpha)


def extent(picture: Picture) -> tuple[int, ...]:
    """The lengths of the axes other than S."""
    return picture.pixels.shape[: len(picture.axes.removesuffix("S"))]


def samples_stand_in(picture: Picture) -> Array:
    """`with_alpha()` of a stand-in."""
    lengths = extent(picture)
    pixel = stand_in(picture, (1,) * len(lengths)).with_alpha()
    return np.broadcast_to(pixel, lengths + pixel.shape[len(lengths) :])


def with_samples(region: Region, shape: tuple[int, ...]) -> Region:
    """The region, and all of the samples that an array of this shape has after it."""
    return region + everything(shape[len(region) :])


def transposed(write: Sink, shape: tuple[int, ...], order: tuple[int, ...]) -> Sink:
    """A sink for samples of this shape, from one that takes their axes in another order."""

    def write_transposed(region: Region, values: Array) -> None:
        region = with_samples(region, shape)
        write(tuple(region[axis] for axis in order), values.transpose(order))

    return write_transposed
