"""The description of an ImageJ hyperstack, as tifffile parses it."""

import re
import warnings
from typing import Any

from ...picture import Picture
from ...units import in_micrometres

_DISPLAY_RANGES = ("min", "max", "Ranges")
_IN_PIXEL_COORDINATES = ("ROI", "Overlays")


def spacing(metadata: dict[str, Any], resolution: tuple[float, float] | None) -> dict[str, float]:
    """The size of a voxel; ImageJ leaves out any side that is 1."""
    if "unit" not in metadata and "spacing" not in metadata:
        return {}
    unit = metadata.get("unit")
    x_resolution, y_resolution = resolution or (1.0, 1.0)
    sizes = {
        "Z": in_micrometres(abs(float(metadata.get("spacing", 1))), metadata.get("zunit", unit)),
        "Y": in_micrometres(1 / y_resolution, metadata.get("yunit", unit)),
        "X": in_micrometres(1 / x_resolution, unit),
    }
    return {axis: size for axis, size in sizes.items() if size > 0}


def can_hold(picture: Picture, axes: str) -> bool:
    dtypes = ("uint8",) if "S" in axes else ("uint8", "uint16", "int16", "float32")
    return picture.pixels.dtype.name in dtypes and bool(re.fullmatch("T?Z?C?YXS?", axes))


def upscaled(metadata: dict[str, Any], factor: int) -> dict[str, Any]:
    if metadata.keys() & _IN_PIXEL_COORDINATES:
        warnings.warn("the regions of interest are in old pixels, and are left out", stacklevel=2)
    return {
        key: value * factor if key in ("xorigin", "yorigin") else value
        for key, value in metadata.items()
        if key not in _IN_PIXEL_COORDINATES
    }


def rewritten(
    metadata: dict[str, Any], axes: str, same_type: bool, rescaled: bool
) -> dict[str, Any]:
    """The description for new pixels."""
    kept = {
        key: value for key, value in metadata.items() if same_type or key not in _DISPLAY_RANGES
    }
    if rescaled and "cf" in kept:
        warnings.warn("the values' calibration no longer holds, and is left out", stacklevel=2)
        kept = {key: value for key, value in kept.items() if not re.fullmatch(r"c[f\d]|vunit", key)}
    for key, value in kept.items():
        # The description must be ASCII. Capitalised keys go in a tag of their own, in UTF-16.
        if isinstance(value, str) and key.islower():
            kept[key] = "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in value)
    return kept | {"axes": axes}
