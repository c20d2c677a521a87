"""NumPy's .npy files."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from .errors import UnsupportedError
from .limits import check_plausible, check_size
from .picture import Colour, Picture, unlabelled_axes


def read(path: Path, max_pixels: int) -> Picture:
    with path.open("rb") as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.kind not in "buif":
        raise UnsupportedError(f"holds {dtype.name} values; an image needs real numbers")
    if not shape:
        raise UnsupportedError("holds a single number, not an image")
    # The library's rule: a short last axis is colour.
    samples = shape[-1] if len(shape) >= 3 and shape[-1] <= 4 else None
    check_size(shape[:-1] if samples else shape, dtype.itemsize * (samples or 1), max_pixels)
    check_plausible(shape, path.stat().st_size, 1 / dtype.itemsize)
    pixels = np.load(path, allow_pickle=False)
    if samples is None:
        return Picture(pixels, unlabelled_axes(pixels.ndim), labelled=False)
    colour: Colour = "rgb" if samples == 3 else "grey" if samples == 1 else "bands"
    return Picture(pixels, unlabelled_axes(pixels.ndim - 1) + "S", colour, labelled=False)


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    np.save(stream, picture.with_alpha(), allow_pickle=False)
