"""EXIF orientation: between pixels as stored and pixels as displayed."""

from dataclasses import replace

import numpy as np

from .picture import Array, Picture

EXIF_ORIENTATION = 0x0112

# To display: flip these stored axes, then swap Y and X for codes 5 to 8.
_FLIPS = {1: "", 2: "X", 3: "YX", 4: "Y", 5: "", 6: "Y", 7: "YX", 8: "X"}


def valid_orientation(code: object) -> int:
    """Viewers show a picture with a meaningless code as it is stored."""
    return int(code) if isinstance(code, int) and code in _FLIPS else 1


def as_displayed(stored: Picture) -> Picture:
    return _turned(stored, stored.orientation)


def as_stored(displayed: Picture) -> Picture:
    # The two quarter turns undo each other; every other code undoes itself.
    return _turned(displayed, {6: 8, 8: 6}.get(displayed.orientation, displayed.orientation))


def _turned(picture: Picture, code: int) -> Picture:
    if code == 1:
        return picture
    index = picture.axes.index

    def turn(values: Array) -> Array:
        flipped = np.flip(values, tuple(index(axis) for axis in _FLIPS[code]))
        return flipped.swapaxes(index("Y"), index("X")) if code >= 5 else flipped

    swapped = {"X": "Y", "Y": "X"} if code >= 5 else {}
    return replace(
        picture,
        pixels=turn(picture.pixels),
        alpha=None if picture.alpha is None else turn(picture.alpha),
        spacing={swapped.get(axis, axis): size for axis, size in picture.spacing.items()},
    )
