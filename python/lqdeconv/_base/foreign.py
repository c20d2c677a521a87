"""Other packages' objects, recognised without an import: if there is one, its maker has."""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np


def is_instance(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def values_of(name: str, value: Any) -> Any:
    """What to hand to `np.asarray`. `name` is the argument's."""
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
    if is_instance(image, "astropy.nddata", "NDData") and image.mask is not None:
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
