"""The EXIF block of PNG, JPEG and WebP files."""

import struct
import warnings

from PIL import Image

from ..orientation import EXIF_ORIENTATION, valid_orientation
from ..picture import Picture

EXIF_PREFIX = b"Exif\0\0"


def orientation_in(exif: bytes | None) -> int:
    if not exif:
        return 1
    tags = Image.Exif()
    try:
        tags.load(exif)
        return valid_orientation(tags.get(EXIF_ORIENTATION))
    except (SyntaxError, ValueError, OSError, struct.error):
        warnings.warn("the EXIF data is damaged; the picture is taken as stored", stacklevel=2)
        return 1


def exif_block(picture: Picture) -> bytes:
    """The picture's own block, or one for its orientation; without the JPEG prefix."""
    if picture.exif:
        return picture.exif.removeprefix(EXIF_PREFIX)
    if picture.orientation == 1:
        return b""
    tags = Image.Exif()
    tags[EXIF_ORIENTATION] = picture.orientation
    return bytes(tags.tobytes()).removeprefix(EXIF_PREFIX)
