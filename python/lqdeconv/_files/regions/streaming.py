"""Open a file, of a format that allows it, to be read or written a region at a time."""

import functools
import importlib
import importlib.util
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import FileError, blaming
from ..formats.table import NPY, TIFF, format_for_name, image_suffix, is_zarr, names_zarr
from ..formats.zarr_store.contents import names_ome_zarr
from ..picture import Array, Picture
from ..reading import identify, reading, without_attachments
from ..sidecars import with_sidecars_named
from ..writing import check_fits_format, images_for, warn_of_losses
from .base import Sink, Source, Tiled, samples_stand_in
from .raw import Region


@contextmanager
def open_source(path: Path, max_pixels: int) -> Iterator[Source]:
    format_ = None if is_zarr(path) else identify(path)
    if format_ not in (None, NPY, TIFF):
        cause = "only zarr, .npy and TIFF files can be read in tiles"
        raise FileError(path, f"{cause}, as --max-memory, --scheduler and zarr outputs need")
    module = _module(path, format_, "source")
    with ExitStack() as stack:
        with reading(path, format_.name if format_ else "zarr"):
            source = stack.enter_context(module.open_source(path, max_pixels))
        if source.header.pixels.dtype.kind not in "buif":
            kind = source.header.pixels.dtype.name
            raise FileError(path, f"holds {kind} values; an image needs real numbers")
        yield replace(source, header=with_sidecars_named(without_attachments(source.header), path))


def streamable_images(source: Source, path: Path) -> list[Source]:
    """Those of a file's images that can be written to `path`, found out before any long work."""
    if names_zarr(path):
        _module(path, None, "sink")
    elif image_suffix(path) in NPY.suffixes + TIFF.suffixes:
        check_fits_format(source.header, path)
    else:
        raise FileError(path, "only .zarr, .npy and .tif files can be written in tiles")
    headers = replace(source.header, following=tuple(each.header for each in source.following))
    return [source, *source.following[: len(images_for(headers, _holds(path)).following)]]


@contextmanager
def open_sinks(images: Sequence[Tiled], path: Path, *, overwrite: bool) -> Iterator[list[Sink]]:
    """Each takes its image's tiles, in any order. `path` appears only if the block ends well."""
    headers: list[Picture] = [image.header for image in images]
    format_ = None if names_zarr(path) else check_fits_format(headers[0], path)
    needed = sum(samples_stand_in(header).nbytes for header in headers)
    if format_ and needed > (free := shutil.disk_usage(path.resolve().parent).free):
        raise FileError(
            path, f"needs {needed / 1e9:,.1f} GB of disk, and {free / 1e9:,.1f} is free"
        )
    warn_of_losses(headers[0], format_.name if format_ else "zarr", _holds(path))

    def write_or_blame(write: Sink, region: Region, samples: Array) -> None:
        with blaming(path, "cannot be written"):
            write(region, samples)

    with _module(path, format_, "sink").open_sinks(images, path, overwrite) as sinks:
        yield [functools.partial(write_or_blame, sink) for sink in sinks]


def _holds(path: Path) -> frozenset[str]:
    if not names_zarr(path):
        return format_for_name(path).holds
    return frozenset({"stack", "nodata", *(["images"] if names_ome_zarr(path) else [])})


def _module(path: Path, format_: Any, end: str) -> Any:
    if format_ is not None:
        format_.codec(path)
    elif importlib.util.find_spec("zarr") is None:
        raise FileError(path, "zarr files need a package that is missing: pip install zarr")
    name = {NPY: "npy", TIFF: f"tiff.{end}", None: f"zarr_store.{end}"}[format_]
    return importlib.import_module(f"..formats.{name}", __package__)
