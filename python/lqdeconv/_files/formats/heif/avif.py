"""AVIF files. imagecodecs handles the pixels, because Pillow cuts them to 8 bits."""

import re
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, features

from ...errors import UnsupportedError
from ...limits import check_size
from ...picture import Picture, from_samples
from ..exif import orientation_in
from ..pillow import refuse_animation, without_pillows_limit
from . import boxes

_TWELVE_BITS = 0x20  # In the third byte of the codec's configuration.


def read(path: Path, max_pixels: int) -> Picture:
    if not features.check("avif"):
        raise UnsupportedError("this Pillow was built without AVIF: pip install -U Pillow")
    with without_pillows_limit(), Image.open(path, formats=("AVIF",)) as image:
        check_size((image.height, image.width), 2 * len(image.getbands()), max_pixels)
        refuse_animation(image)
    samples, metadata = imagecodecs.avif_decode(path.read_bytes()), boxes.metadata_of(path)
    if samples.dtype == np.uint16:
        flags = re.findall(rb"av1C\x81.(.)", metadata, re.DOTALL)
        white = 4095 if any(flag[0] & _TWELVE_BITS for flag in flags) else 1023
        samples = np.rint(samples * np.float32(65535 / white)).astype(np.uint16)
    return from_samples(
        samples,
        orientation=orientation_in(image.info.get("exif")),  # Pillow puts the container's there.
        exif=image.info.get("exif"),
        xmp=image.info.get("xmp"),
        icc_profile=image.info.get("icc_profile"),
        native=boxes.colour_space(metadata, image.info.get("icc_profile")),
        left_out=boxes.attachments(metadata),
    )
