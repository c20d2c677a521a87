"""Read a zarr store a region at a time."""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...limits import check_count
from ...picture import Picture
from ...regions.base import Source, extent, stand_in, with_samples
from ...regions.raw import Region
from . import ome
from .attributes import ZarrMetadata, nodata_of
from .axes import named
from .contents import other_contents


@contextmanager
def open_source(path: Path, max_pixels: int) -> Iterator[Source]:
    array: Any = zarr.open(path, mode="r")
    group = None
    if isinstance(array, zarr.Group):
        group = copy.deepcopy(array.attrs.asdict())
        array = array[ome.first_level_only(group)["datasets"][0]["path"]]
    kept = ZarrMetadata(
        array.metadata.zarr_format,
        array.attrs.asdict(),
        getattr(array.metadata, "dimension_names", None),
        array.dtype.newbyteorder("="),
        array.metadata.fill_value,
        group,
    )
    names = kept.dimension_names or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    spacing: dict[str, float] = {}
    if group is not None:
        names, spacing = ome.axes_of(ome.first_level_only(group))
    header, order = named(np.broadcast_to(np.zeros((), array.dtype), array.shape), names)
    lengths, back = extent(header), tuple(np.argsort(order).tolist())
    check_count(lengths, max_pixels)
    header = replace(
        stand_in(header, lengths),
        spacing=spacing,
        nodata=nodata_of(kept, array.dtype),
        array_order=back,
        native=kept,
        left_out=tuple(f"the store's {name!r}" for name in other_contents(path) if group),
    )

    def fetch(region: Region) -> Picture:
        region = with_samples(region, header.pixels.shape)
        return replace(header, pixels=array[tuple(region[axis] for axis in back)].transpose(order))

    block = tuple(array.chunks[axis] for axis in order[: len(lengths)])
    # Each chunk that is being decoded takes memory, and the tiles keep the cores busy already.
    with zarr.config.set({"async.concurrency": 1}):
        yield Source(path, header, fetch, block, math.prod(array.chunks) * array.dtype.itemsize)
