"""Other packages' objects, recognised without an import: if there is one, its maker has."""

from __future__ import annotations

import sys
import warnings
from collections import deque
from numbers import Number
from typing import Any

import numpy as np

_SEQUENCES = (list, tuple, deque)
_MOST_NESTING = 8


def is_instance(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _holds_objects(value: Any) -> bool:
    """Whether it is a list, at any depth, of more than numbers and plain arrays."""
    level = [value] if isinstance(value, _SEQUENCES) else []
    for _ in range(_MOST_NESTING):
        # Rows of numbers are passed over, or a long list of them would be slow.
        level = [
            part
            for each in level
            if isinstance(each, _SEQUENCES) and each and not isinstance(each[0], Number)
            for part in each
        ]
        if not level or set(map(type, level)) - {np.ndarray, *_SEQUENCES}:
            return bool(level)
    return False


def values_of(name: str, value: Any) -> Any:
    """What to hand to `np.asarray`. `name` is the argument's."""
    if _holds_objects(value):
        return [values_of(name, part) for part in value]
    if is_instance(value, "astropy.nddata", "NDData"):
        return value.data
    if is_instance(value, "PIL.Image", "Image") and value.mode in ("P", "PA"):
        indices = np.asarray(value.getchannel(0))
        # Some programs save plain grey through a palette.
        if np.any(np.asarray(value.convert("RGBA"))[..., :3] != indices[..., None]):
            warnings.warn(
                f"{name} is a palette picture, whose values are indices and not brightness; "
                f"convert it to RGB or grey first, with {name}.convert('RGB') or .convert('L')",
                stacklevel=3,
            )
    return value


def masked_pixels(image: Any) -> Any:
    """True where the image's own mask hides a pixel; None if it hides none."""
    if _holds_objects(image):
        masks = [masked_pixels(part) for part in image]
        shape = next((mask.shape for mask in masks if mask is not None), None)
        if shape is None:
            return None
        return np.stack([np.zeros(shape, bool) if mask is None else mask for mask in masks])
    if is_instance(image, "astropy.nddata", "NDData"):
        if image.mask is None:
            return None
        hidden = np.broadcast_to(np.asarray(image.mask, bool), image.data.shape)
        if hidden.all():
            warnings.warn(
                "image.mask is ignored, as it hides every pixel (True marks a bad one)",
                stacklevel=3,
            )
            return None
        return hidden if hidden.any() else None
    # Checking the attribute first saves importing numpy.ma.
    return np.ma.getmaskarray(image) if hasattr(image, "_mask") and np.ma.is_masked(image) else None
