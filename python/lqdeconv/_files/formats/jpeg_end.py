"""A JPEG that stops early. Some cameras leave out the end marker, or the last few bytes."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ..picture import Array

_END_MARKER = b"\xff\xd9"
_RESTARTS = [bytes([0xFF, 0xD0 + n]) for n in range(8)]
# The decoder takes missing bits for zeros, so these start with ones. One may agree by chance.
_JUNK = (bytes(range(254, 0, -3)), bytes(range(165, 0, -2)))
_SEGMENT = re.compile(rb"\xff([^\x00\x01\xd0-\xd9\xff])(..)", re.DOTALL)
_START_OF_SCAN = b"\xda"
# How many blocks may be lost: one in so many, within these bounds.
_ONE_IN, _LEAST_ALLOWED, _MOST_ALLOWED = 128, 1, 64


def nearly_whole(path: Path) -> Array | None:
    """Its samples as a viewer shows them, or None if more than its last blocks are lost."""
    content = path.read_bytes().rstrip(b"\xff")

    def opened(padding: bytes) -> Any:
        return Image.open(io.BytesIO(content + padding + _END_MARKER), formats=("JPEG",))

    image = opened(b"")
    if image.info.get("progressive") and not _reaches_last_scan(content, len(image.getbands())):
        return None
    samples = np.asarray(image)
    # A pixel is lost if what follows the file's end can change it.
    changed = np.zeros(samples.shape[:2], bool)
    for junk in _JUNK:
        other = np.asarray(opened(junk.join([b"", *_RESTARTS, b""])))
        changed |= np.atleast_3d(other != samples).any(axis=-1)
    if not changed.any():
        return samples
    width, height = (8 * max(layer[side] for layer in image.layer) for side in (1, 2))
    lost, blocks = _lost_blocks(changed, height, width)
    if lost > np.clip(blocks // _ONE_IN, _LEAST_ALLOWED, _MOST_ALLOWED):
        return None
    warnings.warn(
        f"{path.name} is cut short: its last {lost} block(s) of {width} x {height} pixels, in a "
        "corner, may be wrong",
        stacklevel=2,
    )
    return samples


def _lost_blocks(changed: Array, height: int, width: int) -> tuple[int, int]:
    """How many blocks there are from the first changed one to the end, and how many in all."""
    rows, columns = -(-changed.shape[0] // height), -(-changed.shape[1] // width)
    padding = [(0, -changed.shape[0] % height), (0, -changed.shape[1] % width)]
    blocks = np.pad(changed, padding).reshape(rows, height, columns, width)
    # Colour is interpolated, so a block changes the last row and column of those before it.
    touched = blocks[:, :-1, :, :-1].any(axis=(1, 3))
    first = np.argmax(touched if touched.any() else blocks.any(axis=(1, 3)))
    return rows * columns - int(first), rows * columns


def _reaches_last_scan(content: bytes, components: int) -> bool:
    """Earlier scans also end in the corner, with much of the detail still to come."""
    finished: set[tuple[int, int]] = set()
    place = 0
    while segment := _SEGMENT.search(content, place):
        place = segment.start(2) + max(2, int.from_bytes(segment[2]))
        header = content[segment.end() : place]
        if segment[1] == _START_OF_SCAN and len(header) >= 6 and place <= len(content):
            first, last, bits = header[-3:]
            if bits % 16 == 0:  # The scan goes down to the lowest bit.
                finished |= {(c, k) for c in header[1:-3:2] for k in range(first, last + 1)}
    return len(finished) >= 64 * components
