"""HEIC files, through pillow-heif."""

import warnings
from pathlib import Path

import numpy as np
import pillow_heif

from ...limits import check_size
from ...picture import Picture, from_samples
from . import boxes


def read(path: Path, max_pixels: int) -> Picture:
    file = pillow_heif.open_heif(path, convert_hdr_to_8bit=False)
    check_size(file.size[::-1], 8, max_pixels)
    if len(file) > 1:
        warnings.warn(f"only the main one of the file's {len(file)} images is used", stacklevel=2)
    samples, info, metadata = np.array(file), dict(file.info), boxes.metadata_of(path)
    pillow_heif.set_orientation(info)  # The decoder has turned the pixels already.
    depth_maps = ("the depth map",) if info.get("depth_images") else ()
    return from_samples(
        samples,
        premultiplied=file.premultiplied_alpha,
        exif=info.get("exif"),
        xmp=info.get("xmp"),
        icc_profile=info.get("icc_profile"),
        native=boxes.colour_space(metadata, info.get("icc_profile")),
        left_out=boxes.attachments(metadata) + depth_maps,
    )
