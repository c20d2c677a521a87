"""Pixels and metadata, in and out of files. The library never imports this package."""

from .errors import FileError
from .limits import DEFAULT_MAX_PIXELS
from .picture import Array, Picture
from .reading import read_images, read_picture
from .writing import write_picture

__all__ = [
    "DEFAULT_MAX_PIXELS",
    "Array",
    "FileError",
    "Picture",
    "read_images",
    "read_picture",
    "write_picture",
]
