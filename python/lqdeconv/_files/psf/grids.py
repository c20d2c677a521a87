"""A grid of PSFs as one TIFF file, whose description says that it is one.

The description is JSON. `shape` is (channel, *cells, *PSF), `lqdeconv_psf_grid` is the format's
version, and `spacing` may give a voxel's sides in microns by axis. The pages are float64 planes.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..atomic import atomic_write
from ..errors import FileError, UnsupportedError, blaming
from ..formats.table import TIFF, first_bytes, format_for_content, image_suffix
from ..limits import check_size
from ..picture import Array

_KEY, _VERSION = "lqdeconv_psf_grid", 1


class GridFile(NamedTuple):
    psfs: Array  # (channel, *cells, *PSF)
    spacing: dict[str, float]


def check_grid_name(path: Path) -> None:
    if image_suffix(path) not in TIFF.suffixes or ".ome." in path.name.lower():
        raise FileError(path, "a grid of PSFs needs a name that ends in .tif, and not in .ome.tif")
    TIFF.codec(path)


def write_grids(
    psfs: Sequence[Array], spacing: Mapping[str, float], path: Path, *, overwrite: bool
) -> None:
    """One for each channel, all of one shape."""
    check_grid_name(path)
    import tifffile

    described = {_KEY: _VERSION, "spacing": dict(spacing)}
    with atomic_write(path, overwrite=overwrite) as stream:
        tifffile.imwrite(stream, np.array(psfs), photometric="minisblack", metadata=described)


def read_grids(path: Path, max_pixels: int) -> GridFile | None:
    """None if it is some other file."""
    if format_for_content(first_bytes(path)) is not TIFF:
        return None
    TIFF.codec(path)
    import tifffile

    with blaming(path, "truncated or damaged TIFF file"), tifffile.TiffFile(path) as file:
        text = file.pages.first.description
        if not text.startswith("{") or _KEY not in text:
            return None
        described = json.loads(text)
        if described[_KEY] != _VERSION:
            raise UnsupportedError(
                f"a grid of PSFs in version {described[_KEY]} of the format; update lqdeconv"
            )
        check_size(shape := tuple(described["shape"]), 8, max_pixels)
        spacing = {axis: float(side) for axis, side in described.get("spacing", {}).items()}
        return GridFile(file.asarray().reshape(shape), spacing)
