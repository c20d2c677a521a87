"""TIFF files, read and written whole through tifffile."""

from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from ...errors import UnsupportedError
from ...limits import check_size
from ...orientation import EXIF_ORIENTATION
from ...picture import Array, Picture
from .layout import writer_for
from .metadata import with_metadata
from .samples import as_picture, colour_of, is_ycbcr
from .series import Image, Log, check_complete, check_decodable, opened

# The axes that libtiff flips to bring each orientation's first pixel to the top left.
_FLIPPED_BY_LIBTIFF = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}


def read(path: Path, max_pixels: int) -> Picture:
    with opened(path) as (images, log):
        first, *following = (_read_image(image, log, max_pixels) for image in images)
    return replace(first, following=tuple(following))


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    images = [(each, each.with_alpha()) for each in (picture, *picture.following)]
    with writer_for(stream, images, suffix) as (writer, series):
        for samples, options in series:
            writer.write(samples, **options)


def _read_image(image: Image, log: Log, max_pixels: int) -> Picture:
    page, parts = image.page, image.parts
    check_size(image.lengths, parts[0].dtype.itemsize * page.samplesperpixel, max_pixels)
    colour_of(page)  # Refused before the long read.
    check_decodable(page)
    check_complete(parts, log)
    if is_ycbcr(page) and page.is_subsampled:
        samples = _through_libtiff(image)
    else:
        samples = np.stack([part.asarray() for part in parts]) if parts[1:] else parts[0].asarray()
    check_complete([], log)
    return with_metadata(as_picture(samples, image.axes, page, page.parent.is_imagej), image)


def _through_libtiff(image: Image) -> Array:
    """RGB from YCbCr with subsampled colour, which tifffile does not decode."""
    page = image.page
    if page.bitspersample != 8 or not image.axes.endswith("YXS"):
        raise UnsupportedError("this kind of subsampled YCbCr is not supported; save it as RGB")
    content = Path(page.parent.filehandle.path).read_bytes()
    flipped = _FLIPPED_BY_LIBTIFF.get(page.tags.valueof(EXIF_ORIENTATION), ())
    planes = [
        np.flip(imagecodecs.tiff_decode(content, index=each.index, asrgb=True)[..., :3], flipped)
        for part in image.parts
        for each in part.pages
    ]
    return np.reshape(planes, image.shape)
