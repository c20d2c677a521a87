"""The image formats: how each is recognised, what it can hold, and which module handles it."""

import importlib
import importlib.util
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol, cast

import numpy as np

from ..errors import FileError, blaming
from ..picture import Picture

_PACKAGE_OF_MODULE = {"PIL": "Pillow", "pillow_heif": "pillow-heif"}
_HEAD_BYTES = 1024


class Codec(Protocol):
    """A format's module, with `write` if it is writable. Both see the stored orientation."""

    def read(self, path: Path, max_pixels: int) -> Picture: ...

    def write(self, picture: Picture, stream: BinaryIO, suffix: str) -> None: ...


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes  # A regular expression for the start of the file.
    module: str
    imports: tuple[str, ...]
    dtypes: tuple[str, ...] | None = None  # Shallowest first; None for any.
    holds: frozenset[str] = frozenset()
    longest_side: int | None = None
    writable: bool = True

    def holds_dtype(self, dtype: np.dtype[np.generic]) -> bool:
        return self.dtypes is None or dtype.name in self.dtypes

    def missing_packages(self) -> list[str]:
        absent = (name for name in self.imports if importlib.util.find_spec(name) is None)
        return [_PACKAGE_OF_MODULE.get(name, name) for name in absent]

    def codec(self, path: Path) -> Codec:
        """Import the format's module; `path` is the file to name if a package is missing."""
        if missing := " ".join(self.missing_packages()):
            cause = f"{self.name} files need a package that is missing: pip install {missing}"
            raise FileError(path, cause)
        return cast(Codec, importlib.import_module(f".{self.module}", __package__))


_TAGS = frozenset({"orientation", "icc"})
_BRANDS = rb"....ftyp(....){0,8}?"
_OME_COMPANION = rb"(\xef\xbb\xbf)?<(\?xml.*<)?(\w+:)?OME\s"

# fmt: off
PNG = Format("PNG", (".png",), rb"\x89PNG", "png", ("PIL", "imagecodecs"),
             ("uint8", "uint16"), _TAGS | {"alpha"})
JPEG = Format("JPEG", (".jpg", ".jpeg", ".jpe", ".jfif"), rb"\xff\xd8\xff", "pillow",
              ("PIL",), ("uint8",), _TAGS | {"cmyk"}, longest_side=65500)
WEBP = Format("WebP", (".webp",), rb"RIFF....WEBP", "pillow", ("PIL",),
              ("uint8",), _TAGS | {"alpha"}, longest_side=16383)
BMP = Format("BMP", (".bmp",), rb"BM....\0\0\0\0", "pillow", ("PIL",), ("uint8",))
TIFF = Format("TIFF", (".tif", ".tiff", ".ome.tif", ".ome.tiff", ".btf"),
              rb"II[*+]\0|MM\0[*+]|" + _OME_COMPANION, "tiff.whole", ("tifffile", "imagecodecs"),
              holds=_TAGS | {"alpha", "premultiplied", "cmyk", "bands", "stack", "map",
                             "nodata", "images"})
FITS = Format("FITS", (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fts.gz", ".fits.bz2",
                       ".fits.fz"), rb"SIMPLE *=|\x1f\x8b|BZh\d1AY", "fits.units", ("astropy",),
              holds=frozenset({"cmyk", "bands", "stack", "signal", "world"}))
NPY = Format("NumPy", (".npy",), rb"\x93NUMPY", "npy", (),
             holds=frozenset({"alpha", "cmyk", "bands", "stack", "signal"}))
PNM = Format("PGM/PPM", (".pgm", ".ppm", ".pnm"), rb"P[2356]\s+[#\d]", "pnm", (),
             ("uint8", "uint16"))
PBM = Format("PBM", (".pbm",), rb"P[14]\s+[#\d]", "pnm", (), writable=False)
AVIF = Format("AVIF", (".avif",), _BRANDS + rb"avi[fs]", "heif.avif", ("PIL", "imagecodecs"),
              writable=False)
HEIC = Format("HEIC", (".heic", ".heif", ".hif"), _BRANDS + rb"he[iv][cxms]", "heif.heic",
              ("PIL", "pillow_heif"), writable=False)
# fmt: on

FORMATS = (PNG, JPEG, WEBP, BMP, TIFF, FITS, NPY, PNM, PBM, AVIF, HEIC)
_FORMAT_OF_SUFFIX = {suffix: format_ for format_ in FORMATS for suffix in format_.suffixes}


def image_suffix(path: Path) -> str:
    """The image extension of `path` in lower case, such as ".ome.tif"; "" if it has none."""
    endings = (suffix for suffix in _FORMAT_OF_SUFFIX if path.name.lower().endswith(suffix))
    return max(endings, key=len, default="")


def is_zarr(path: Path) -> bool:
    """Whether this is a folder that holds a zarr array or group, whatever its name."""
    return any(os.path.isfile(path / name) for name in ("zarr.json", ".zarray", ".zgroup"))


def names_zarr(path: Path) -> bool:
    return path.suffix.lower() == ".zarr"


def format_of_suffix(suffix: str) -> Format | None:
    return _FORMAT_OF_SUFFIX.get(suffix.lower())


def format_for_name(path: Path) -> Format:
    """The format that an output's extension asks for."""
    if (named := format_of_suffix(image_suffix(path))) and named.writable:
        return named
    choices = ", ".join(format_.suffixes[0] for format_ in FORMATS if format_.writable)
    raise FileError(path, f"the name must end in one of {choices}")


def first_bytes(path: Path) -> bytes:
    """Enough of a file to recognise it."""
    with blaming(path, "cannot be read"), path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if not head:
        raise FileError(path, "the file is empty")
    return head


def format_for_content(head: bytes) -> Format | None:
    """The format that a file's first bytes show, whatever its name."""
    return next((each for each in FORMATS if re.match(each.signature, head, re.DOTALL)), None)
