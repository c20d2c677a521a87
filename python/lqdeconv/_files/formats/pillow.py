"""JPEG, WebP and BMP files, through Pillow."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from .. import xmp
from ..errors import UnsupportedError
from ..limits import check_plausible, check_size
from ..picture import Array, Picture, from_samples
from .exif import EXIF_PREFIX, exif_block, orientation_in
from .jpeg_end import nearly_whole

# A JPEG spends at least one bit on each block of 8 x 8 pixels.
_MOST_JPEG_PIXELS_PER_BYTE = 8 * 64
_LONGEST_JPEG_XMP = 65504

_JPEG_OPTIONS = {"format": "JPEG", "quality": 95, "subsampling": 0}
_OPTIONS_OF_SUFFIX: dict[str, dict[str, Any]] = {
    ".webp": {"format": "WEBP", "lossless": True, "exact": True, "method": 1},
    ".bmp": {"format": "BMP"},
}


def read(path: Path, max_pixels: int) -> Picture:
    with without_pillows_limit(), Image.open(path, formats=("JPEG", "WEBP", "BMP")) as image:
        shape = (image.height, image.width)
        check_size(shape, len(image.getbands()), max_pixels)
        # Cameras add previews to a JPEG, which makes it an MPO; the first frame is the picture.
        if image.format in ("JPEG", "MPO"):
            check_plausible(shape, path.stat().st_size, _MOST_JPEG_PIXELS_PER_BYTE)
            samples = _jpeg_samples(image, path)
        else:
            refuse_animation(image)
            expanded_mode = {"1": "L", "P": "RGB"}.get(image.mode)
            samples = np.asarray(image.convert(expanded_mode) if expanded_mode else image)
    dpi = tuple(float(value) for value in image.info.get("dpi", (0, 0)))
    metadata: dict[str, Any] = {
        "widened_from": 1 if image.mode == "1" else None,
        "orientation": orientation_in(image.info.get("exif")),
        "exif": image.info.get("exif"),
        "icc_profile": image.info.get("icc_profile"),
        "dpi": dpi if all(value > 0 for value in dpi) else None,
        "xmp": image.info.get("xmp"),
        "left_out": _attached_pictures(image),
    }
    if image.mode == "CMYK":
        return Picture(samples, "YXS", "cmyk", **metadata)
    return from_samples(samples, **metadata)


def refuse_animation(image: Image.Image) -> None:
    if getattr(image, "n_frames", 1) > 1:
        raise UnsupportedError("animations are not supported; save the frames as a TIFF stack")


def _jpeg_samples(image: Image.Image, path: Path) -> Array:
    try:
        return np.asarray(image)
    except OSError:
        if (samples := nearly_whole(path)) is None:
            raise
        return samples


def _attached_pictures(image: Any) -> tuple[str, ...]:
    """Those after a JPEG's first, previews aside. Its XMP may give a better name for them."""
    entries = getattr(image, "mpinfo", {}).get(0xB002, [])[1:]
    attached = any("Thumbnail" not in entry["Attribute"]["MPType"] for entry in entries)
    if not attached or xmp.without_attachments(image.info.get("xmp"))[1]:
        return ()
    return ("the attached picture (a gain map, a depth map or a second view)",)


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    samples = np.atleast_3d(picture.with_alpha())
    height, width, count = samples.shape
    mode = "CMYK" if picture.colour == "cmyk" else ("L", "LA", "RGB", "RGBA")[count - 1]
    options = dict(_OPTIONS_OF_SUFFIX.get(suffix, _JPEG_OPTIONS))
    if exif := exif_block(picture):
        options["exif"] = EXIF_PREFIX + exif
    # WebP stores grey as RGB, which a grey profile does not describe.
    if picture.icc_profile and (suffix != ".webp" or picture.colour != "grey"):
        options["icc_profile"] = picture.icc_profile
    if picture.dpi and max(picture.dpi) < 2**16:
        options["dpi"] = picture.dpi
    if picture.xmp and options["format"] == "JPEG" and len(picture.xmp) > _LONGEST_JPEG_XMP:
        warnings.warn("JPEG cannot hold XMP of this length; it is left out", stacklevel=2)
    elif picture.xmp:
        options["xmp"] = picture.xmp
    Image.frombytes(mode, (width, height), samples.tobytes()).save(stream, **options)


@contextmanager
def without_pillows_limit() -> Iterator[None]:
    """Pillow refuses anything over 179 megapixels; our own limit applies instead."""
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = limit
