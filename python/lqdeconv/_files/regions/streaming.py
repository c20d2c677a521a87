"""Open a file, of a format that allows it, to be read or written a region at a time."""

import importlib
import importlib.util
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..errors import FileError, blaming
from ..formats.table import (
    NPY,
    TIFF,
    first_bytes,
    format_for_content,
    image_suffix,
    is_zarr,
    names_zarr,
)
from ..picture import Array, Picture
from ..writing import check_fits_format
from .base import Sink, Source, samples_stand_in
from .raw import Region


@contextmanager
def open_source(path: Path, max_pixels: int) -> Iterator[Source]:
    format_ = None if is_zarr(path) else format_for_content(first_bytes(path))
    if not is_zarr(path) and format_ not in (NPY, TIFF):
        raise FileError(path, "only zarr, .npy and TIFF files can be read in tiles")
    module = _module(path, format_)
    with ExitStack() as stack:
        with blaming(path, f"truncated or damaged {format_.name if format_ else 'zarr'} file"):
            source = stack.enter_context(module.open_source(path, max_pixels))
        if source.header.pixels.dtype.kind not in "buif":
            kind = source.header.pixels.dtype.name
            raise FileError(path, f"holds {kind} values; an image needs real numbers")
        yield source


def check_streamable(header: Picture, path: Path) -> None:
    """Find out before any long work whether the picture can be written to `path` in tiles."""
    if names_zarr(path):
        _module(path, None)
    elif image_suffix(path) in NPY.suffixes + TIFF.suffixes:
        check_fits_format(header, path)
    else:
        raise FileError(path, "only .zarr, .npy and .tif files can be written in tiles")


@contextmanager
def open_sink(
    header: Picture, path: Path, tile: tuple[int, ...], *, overwrite: bool
) -> Iterator[Sink]:
    """Takes the tiles of a grid, in any order. `path` appears only if the block ends normally."""
    format_ = None if names_zarr(path) else check_fits_format(header, path)
    needed, free = samples_stand_in(header).nbytes, shutil.disk_usage(path.resolve().parent).free
    if format_ and needed > free:
        raise FileError(
            path, f"needs {needed / 1e9:,.1f} GB of disk, and {free / 1e9:,.1f} is free"
        )
    with _module(path, format_).open_sink(header, path, tile, overwrite) as write:

        def write_or_blame(region: Region, samples: Array) -> None:
            with blaming(path, "cannot be written"):
                write(region, samples)

        yield write_or_blame


def _module(path: Path, format_: Any) -> Any:
    if format_ is not None:
        format_.codec(path)
    elif importlib.util.find_spec("zarr") is None:
        raise FileError(path, "zarr files need a package that is missing: pip install zarr")
    name = {NPY: "npy", TIFF: "tiff.regions", None: "zarr_store"}[format_]
    return importlib.import_module(f"..formats.{name}", __package__)
