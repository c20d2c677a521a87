"""JPEG, WebP and BMP files, through Pillow."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from ..errors import UnsupportedError
from ..limits import check_plausible, check_size
from ..picture import Picture, from_samples
from .exif import EXIF_PREFIX, exif_block, orientation_in

# A JPEG spends at least one bit on each block of 8 x 8 pixels.
_MOST_JPEG_PIXELS_PER_BYTE = 8 * 64

_JPEG_OPTIONS = {"format": "JPEG", "quality": 95, "subsampling": 0}
_OPTIONS_OF_SUFFIX: dict[str, dict[str, Any]] = {
    ".webp": {"format": "WEBP", "lossless": True, "exact": True, "method": 1},
    ".bmp": {"format": "BMP"},
}


@dataclass(frozen=True)
class Xmp:
    """The packet in which photo editors keep ratings, keywords and credits."""

    packet: bytes

    def upscaled(self, factor: int) -> "Xmp":
        return self


def read(path: Path, max_pixels: int) -> Picture:
    with _without_pillows_limit(), Image.open(path, formats=("JPEG", "WEBP", "BMP")) as image:
        shape = (image.height, image.width)
        check_size(shape, len(image.getbands()), max_pixels)
        # Cameras add previews to a JPEG, which makes it an MPO; the first frame is the picture.
        if image.format in ("JPEG", "MPO"):
            check_plausible(shape, path.stat().st_size, _MOST_JPEG_PIXELS_PER_BYTE)
        elif getattr(image, "n_frames", 1) > 1:
            raise UnsupportedError("animations are not supported; save the frames as a TIFF stack")
        expanded_mode = {"1": "L", "P": "RGB"}.get(image.mode)
        samples = np.asarray(image.convert(expanded_mode) if expanded_mode else image)
    dpi = tuple(float(value) for value in image.info.get("dpi", (0, 0)))
    metadata: dict[str, Any] = {
        "widened_from": 1 if image.mode == "1" else None,
        "orientation": orientation_in(image.info.get("exif")),
        "exif": image.info.get("exif"),
        "icc_profile": image.info.get("icc_profile"),
        "dpi": dpi if all(value > 0 for value in dpi) else None,
        "native": Xmp(image.info["xmp"]) if image.info.get("xmp") else None,
    }
    if image.mode == "CMYK":
        return Picture(samples, "YXS", "cmyk", **metadata)
    return from_samples(samples, **metadata)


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
    if isinstance(picture.native, Xmp):
        options["xmp"] = picture.native.packet
    Image.frombytes(mode, (width, height), samples.tobytes()).save(stream, **options)


@contextmanager
def _without_pillows_limit() -> Iterator[None]:
    """Pillow refuses anything over 179 megapixels; our own limit applies instead."""
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = limit
