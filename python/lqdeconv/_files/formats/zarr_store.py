"""Zarr arrays, and the full-resolution level of OME-Zarr images."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..atomic import unfinished_folder
from ..errors import UnsupportedError, blaming
from ..limits import check_count
from ..picture import Picture, unlabelled
from ..regions.base import Sink, Source, extent, samples_stand_in, stand_in, with_samples
from ..regions.raw import Region
from ..units import in_micrometres

_LONGEST_CHUNK = 512
_MOST_CHUNK_PIXELS = 1 << 20


@dataclass(frozen=True)
class ZarrMetadata:
    version: int = 3
    attributes: dict[str, Any] | None = None
    dimension_names: tuple[str | None, ...] | None = None
    ome_group: dict[str, Any] | None = None  # Its attributes, with only the first level listed.

    def upscaled(self, factor: int) -> "ZarrMetadata":
        return ZarrMetadata(self.version, None, self.dimension_names)


@contextmanager
def open_source(path: Path, max_pixels: int) -> Iterator[Source]:
    array: Any = zarr.open(path, mode="r")
    group = None
    if isinstance(array, zarr.Group):
        group = copy.deepcopy(array.attrs.asdict())
        array = array[_first_level_only(group)["datasets"][0]["path"]]
    dimension_names = getattr(array.metadata, "dimension_names", None)
    names = dimension_names or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    spacing: dict[str, float] = {}
    if group is not None:
        names, spacing = _ome_axes(_first_level_only(group))
    header = unlabelled(np.broadcast_to(np.zeros((), array.dtype), array.shape))
    letters = "".join(str(name).upper() if str(name) in "tczyxTCZYX" else "Q" for name in names)
    if letters.endswith("YX") and len(letters) == array.ndim:
        header = Picture(header.pixels, letters, spacing=spacing)
    kept = ZarrMetadata(array.metadata.zarr_format, array.attrs.asdict(), dimension_names, group)
    lengths = extent(header)
    check_count(lengths, max_pixels)
    header = replace(stand_in(header, lengths), native=kept)

    def fetch(region: Region) -> Picture:
        return replace(header, pixels=array[region])

    chunk_bytes = int(np.prod(array.chunks)) * array.dtype.itemsize
    # Each chunk that is being decoded takes memory, and the tiles keep the cores busy already.
    with zarr.config.set({"async.concurrency": 1}):
        yield Source(path, header, fetch, array.chunks[: len(lengths)], chunk_bytes)


def _first_level_only(attributes: dict[str, Any]) -> dict[str, Any]:
    """Cut an OME-Zarr group's list down to its first image's first level, and return that image."""
    images = attributes.get("ome", attributes).get("multiscales")
    if not images:
        raise UnsupportedError("is a zarr group; name one of the arrays inside it")
    del images[1:], images[0]["datasets"][1:]
    image: dict[str, Any] = images[0]
    return image


def _ome_axes(image: dict[str, Any]) -> tuple[list[str], dict[str, float]]:
    axes = [a if isinstance(a, dict) else {"name": a} for a in image.get("axes", "tczyx")]
    steps = image["datasets"][0].get("coordinateTransformations", [])
    scale: list[float] = next((step["scale"] for step in steps if "scale" in step), [])
    spacing = {
        axis["name"].upper(): in_micrometres(size, axis.get("unit"))
        for axis, size in zip(axes, scale, strict=False)
        if axis["name"].upper() in ("Z", "Y", "X") and size > 0
    }
    return [axis["name"] for axis in axes], spacing


@contextmanager
def open_sink(
    header: Picture, path: Path, tile: tuple[int, ...], overwrite: bool
) -> Iterator[Sink]:
    samples = samples_stand_in(header)
    kept = header.native
    if not isinstance(kept, ZarrMetadata):
        letters = (header.axes.removesuffix("S") + "S")[: samples.ndim].lower()
        kept = ZarrMetadata(dimension_names=tuple(None if a == "q" else a for a in letters))
        kept = kept if header.labelled else ZarrMetadata()
    options: dict[str, Any] = {
        "shape": samples.shape,
        "dtype": samples.dtype,
        "chunks": _chunks(tile, samples.shape) + samples.shape[len(tile) :],
        "attributes": kept.attributes,
        "dimension_names": kept.dimension_names,
    }
    version: Any = kept.version
    with unfinished_folder(path, overwrite=overwrite) as folder:
        with blaming(path, "cannot be written"):
            if kept.ome_group is None:
                array = zarr.create_array(folder, zarr_format=version, **options)
            else:
                group = zarr.create_group(folder, zarr_format=version, attributes=kept.ome_group)
                level = _first_level_only(kept.ome_group)["datasets"][0]["path"]
                keys: Any = {"name": "v2" if version == 2 else "default", "separator": "/"}
                array = group.create_array(level, chunk_key_encoding=keys, **options)
        yield lambda region, values: array.__setitem__(with_samples(region, array.shape), values)


def _chunks(tile: tuple[int, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
    """Each lies within one tile, since two threads must never write the same chunk."""
    sides: list[int] = []
    for side, size in zip(tile[::-1], shape[len(tile) - 1 :: -1], strict=True):
        room = _MOST_CHUNK_PIXELS // int(np.prod(sides))
        most = min(side, _LONGEST_CHUNK if len(tile) > 1 else room, room)
        sides.append(most if side == size else max(n for n in range(1, most + 1) if side % n == 0))
    return tuple(sides[::-1])
