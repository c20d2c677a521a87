"""Read an image file of any supported format."""

from dataclasses import replace
from pathlib import Path

from .errors import FileError, blaming
from .formats.table import FORMATS, first_bytes, format_for_content, is_zarr
from .limits import DEFAULT_MAX_PIXELS
from .orientation import as_displayed
from .picture import Picture


def read_picture(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """Read a file at its full depth, upright. Its content decides the format, not its name."""
    if is_zarr(path):
        raise FileError(path, "zarr is read only as the input of deblur and denoise")
    format_ = format_for_content(first_bytes(path))
    if format_ is None:
        names = ", ".join(each.name for each in FORMATS)
        raise FileError(path, f"not an image in a supported format ({names})")
    codec = format_.codec(path)
    with blaming(path, f"truncated or damaged {format_.name} file"):
        picture = codec.read(path, max_pixels)
    dtype = picture.pixels.dtype
    if dtype.kind not in "buif":
        raise FileError(path, f"holds {dtype.name} values; an image needs real numbers")
    pixels = picture.pixels.astype(dtype.newbyteorder("="), copy=False)
    return as_displayed(replace(picture, pixels=pixels))
