"""Read an image file of any supported format."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from . import xmp
from .errors import FileError, blaming
from .formats.foreign import CAMERA_RAW, foreign_by_content, foreign_by_name, unpacked_head
from .formats.table import FITS, FORMATS, TIFF, Format, first_bytes, format_for_content, is_zarr
from .limits import DEFAULT_MAX_PIXELS
from .orientation import as_displayed
from .picture import Picture, first_image
from .sidecars import with_sidecars_named


def read_picture(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """A file's first image."""
    return first_image(read_images(path, max_pixels), positions=False)


def read_images(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """Read a file at its full depth, upright. Its content decides the format, not its name."""
    if is_zarr(path):
        raise FileError(path, "zarr is read only as the input of deblur and denoise")
    format_ = identify(path)
    codec = format_.codec(path)
    with reading(path, format_.name):
        picture = codec.read(path, max_pixels)
    if format_ is TIFF and foreign_by_content(first_bytes(path)) is CAMERA_RAW:
        warnings.warn(f"only this camera raw's preview is read; {CAMERA_RAW.advice}", stacklevel=2)
    following = tuple(_upright(each, path) for each in picture.following)
    return replace(with_sidecars_named(_upright(picture, path), path), following=following)


def identify(path: Path) -> Format:
    """The format of a file's content. One that is not supported is refused by its name."""
    head = first_bytes(path)
    inside = unpacked_head(path, head)
    format_ = format_for_content(inside or head)
    if format_ is FITS or (format_ and inside is None):
        return format_
    if foreign := foreign_by_content(inside or head) or foreign_by_name(path):
        raise foreign.refusal(path)
    if inside is not None:
        raise FileError(path, "a compressed file that is not FITS; unpack it first")
    names = ", ".join(each.name for each in FORMATS)
    raise FileError(path, f"not an image in a supported format ({names})")


@contextmanager
def reading(path: Path, format_name: str) -> Iterator[None]:
    """Call a file damaged if it fails, unless it is another format that only starts like this."""
    try:
        with blaming(path, f"truncated or damaged {format_name} file"):
            yield
    except FileError as error:
        if format_name == "TIFF" and (
            foreign := foreign_by_content(first_bytes(path)) or foreign_by_name(path)
        ):
            raise foreign.refusal(path) from error
        raise


def without_attachments(picture: Picture) -> Picture:
    packet, attachments = xmp.without_attachments(picture.xmp)
    return replace(picture, xmp=packet, left_out=picture.left_out + attachments)


def _upright(picture: Picture, path: Path) -> Picture:
    dtype = picture.pixels.dtype
    if dtype.kind not in "buif":
        raise FileError(path, f"holds {dtype.name} values; an image needs real numbers")
    pixels = picture.pixels.astype(dtype.newbyteorder("="), copy=False)
    return as_displayed(replace(without_attachments(picture), pixels=pixels))
