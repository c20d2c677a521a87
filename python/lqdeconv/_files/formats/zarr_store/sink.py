"""Write a zarr store a region at a time."""

import asyncio
import copy
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.core.sync import sync

from ...atomic import unfinished_folder
from ...errors import blaming
from ...picture import Array, Picture
from ...regions.base import Sink, Tiled, samples_stand_in, transposed
from ...regions.raw import Region
from . import ome
from .attributes import ZarrMetadata, array_options
from .contents import CREATOR, names_ome_zarr

_LONGEST_CHUNK = 512
_MOST_CHUNK_PIXELS = 1 << 20


@contextmanager
def open_sinks(images: Sequence[Tiled], path: Path, overwrite: bool) -> Iterator[list[Sink]]:
    native = images[0].header.native
    kept = native if isinstance(native, ZarrMetadata) else None
    with unfinished_folder(path, overwrite=overwrite, settle=lambda: sync(_idle())) as folder:
        with blaming(path, "cannot be written"):
            if names_ome_zarr(path) and not (kept and kept.ome_group):
                # Version 2 makes OME-Zarr 0.4, which the most programs read.
                sinks = _new_ome_images(images, folder, kept or ZarrMetadata(version=2))
            else:
                sinks = [_as_it_came(images[0], folder, kept or _described(images[0].header))]
        yield sinks


async def _idle() -> None:
    """Zarr writes on a thread of its own, which goes on after its caller is interrupted."""
    while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.wait(tasks)


def _letters(header: Picture) -> str:
    return (header.axes.removesuffix("S") + "S")[: samples_stand_in(header).ndim]


def _described(header: Picture) -> ZarrMetadata:
    names = tuple(None if axis == "Q" else axis.lower() for axis in _letters(header))
    return ZarrMetadata(dimension_names=names if header.labelled else None)


def _as_it_came(image: Tiled, folder: Path, kept: ZarrMetadata) -> Sink:
    shape, chunks = samples_stand_in(image.header).shape, _chunks(image)
    order = image.header.array_order or tuple(range(len(shape)))
    options: dict[str, Any] = array_options(image.header, kept) | {
        "shape": tuple(shape[axis] for axis in order),
        "chunks": tuple(chunks[axis] for axis in order),
        "dimension_names": kept.dimension_names,
    }
    version: Any = kept.version
    if kept.ome_group is None:
        array = zarr.create_array(folder, zarr_format=version, **options)
    else:
        attributes = copy.deepcopy(kept.ome_group)
        if image.header.rescaled and attributes.get("ome", attributes).pop("omero", None):
            warnings.warn("the display settings no longer hold, and are left out", stacklevel=2)
        array = _first_level(folder, version, attributes, options)
    return transposed(array.__setitem__, shape, order)


def _first_level(folder: Path, version: Any, attributes: Any, options: dict[str, Any]) -> Any:
    group = zarr.create_group(folder, zarr_format=version, attributes=attributes)
    level = ome.first_level_only(attributes)["datasets"][0]["path"]
    keys: Any = {"name": "v2" if version == 2 else "default", "separator": "/"}
    return group.create_array(level, chunk_key_encoding=keys, **options)


def _new_ome_images(images: Sequence[Tiled], folder: Path, kept: ZarrMetadata) -> list[Sink]:
    """One image, or numbered ones for stage positions and whatever else has no OME axis."""
    folders: Iterator[Path] = iter([folder])
    if images[1:] or "-" in ome.roles(_letters(images[0].header)):
        version: Any = kept.version
        attributes = ome.new_collection(version) | CREATOR
        zarr.create_group(folder, zarr_format=version, attributes=attributes)
        folders = (folder / str(number) for number in itertools.count())
    return [_new_ome_image(image, folders, kept) for image in images]


def _new_ome_image(image: Tiled, folders: Iterator[Path], kept: ZarrMetadata) -> Sink:
    header, shape, chunks = image.header, samples_stand_in(image.header).shape, _chunks(image)
    roles = ome.roles(_letters(header))
    order = tuple(sorted(range(len(shape)), key=lambda axis: "-TCZYX".index(roles[axis])))
    outer = roles.count("-")
    row = () if "Y" in roles else (1,)  # An image needs two axes, so a signal becomes a row.
    axes = "Y" * len(row) + "".join(roles[axis] for axis in order[outer:])
    names = tuple(axes.lower())
    options: dict[str, Any] = array_options(header, replace(kept, dtype=None)) | {
        "shape": row + tuple(shape[axis] for axis in order[outer:]),
        "chunks": row + tuple(chunks[axis] for axis in order[outer:]),
        "dimension_names": names if kept.version == 3 else None,
    }
    if "_ARRAY_DIMENSIONS" in options["attributes"]:
        options["attributes"]["_ARRAY_DIMENSIONS"] = names
    if header.nodata is not None and kept.version == 2:
        options["attributes"]["_FillValue"] = header.nodata
    attributes = ome.new_image(axes, header.spacing, kept.version)
    arrays = {
        place: _first_level(next(folders), kept.version, attributes, options)
        for place in np.ndindex(*(shape[axis] for axis in order[:outer]))
    }

    def write(region: Region, values: Array) -> None:
        for step in np.ndindex(values.shape[:outer]):
            place = tuple(side.start + i for side, i in zip(region, step, strict=False))
            arrays[place][(0,) * len(row) + region[outer:]] = values[step]

    return transposed(write, shape, order)


def _chunks(image: Tiled) -> tuple[int, ...]:
    """Each lies within one tile, since two threads must never write the same chunk."""
    tile, shape = image.tile, samples_stand_in(image.header).shape
    sides: list[int] = []
    for side, size in zip(tile[::-1], shape[len(tile) - 1 :: -1], strict=True):
        room = _MOST_CHUNK_PIXELS // math.prod(sides)
        most = min(side, _LONGEST_CHUNK if len(tile) > 1 else room, room)
        sides.append(most if side == size else max(n for n in range(1, most + 1) if side % n == 0))
    return (*sides[::-1], *shape[len(tile) :])
