"""The attributes of an OME-Zarr image."""

import math
from typing import Any

from ...errors import UnsupportedError
from ...units import in_micrometres
from .axes import is_known

_KINDS = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}


def first_level_only(attributes: dict[str, Any]) -> dict[str, Any]:
    """Cut an OME-Zarr group's list down to its first image's first level, and return that image."""
    images = attributes.get("ome", attributes).get("multiscales")
    if not images:
        raise UnsupportedError("is a zarr group; name one of the arrays or images inside it")
    del images[1:], images[0]["datasets"][1:]
    image: dict[str, Any] = images[0]
    return image


def axes_of(image: dict[str, Any]) -> tuple[list[str], dict[str, float]]:
    """The axes' names, and the size of a voxel."""
    axes = [a if isinstance(a, dict) else {"name": a} for a in image.get("axes", "tczyx")]
    scales = [
        step["scale"]
        for level in (image["datasets"][0], image)
        for step in level.get("coordinateTransformations") or []
        if "scale" in step
    ]
    spacing = {
        axis["name"].upper(): in_micrometres(size, axis.get("unit"))
        for axis, size in zip(axes, map(math.prod, zip(*scales, strict=False)), strict=False)
        if axis["name"].upper() in ("Z", "Y", "X") and size > 0
    }
    return [a["name"] if is_known(a["name"]) else a.get("type", "") for a in axes], spacing


def roles(axes: str) -> str:
    """The OME axis for each of a picture's; "-" for those that run over separate images."""
    if "S" in axes:
        axes = axes.replace("C", "-").replace("S", "C")
    for free in (axis for axis in "ZTC" if axis not in axes):
        axes = free.join(axes.rsplit("Q", 1))
    return "".join(axis if axis in _KINDS else "-" for axis in axes)


def new_image(axes: str, spacing: dict[str, float], version: int) -> dict[str, Any]:
    """A group's attributes, for one level named "0". `version` is zarr's."""
    scale = {"type": "scale", "scale": [spacing.get(axis, 1.0) for axis in axes]}
    image = {
        "axes": [
            {"name": axis.lower(), "type": _KINDS[axis]}
            | ({"unit": "micrometer"} if axis in spacing else {})
            for axis in axes
        ],
        "datasets": [{"path": "0", "coordinateTransformations": [scale]}],
    }
    if version == 2:
        return {"multiscales": [{"version": "0.4", **image}]}
    return {"ome": {"version": "0.5", "multiscales": [image]}}


def new_collection(version: int) -> dict[str, Any]:
    """The attributes of a group whose images are named "0", "1" and so on."""
    layout = {"bioformats2raw.layout": 3}
    return layout if version == 2 else {"ome": {"version": "0.5", **layout}}
