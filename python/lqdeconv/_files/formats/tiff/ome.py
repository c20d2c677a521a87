"""The XML description of an OME-TIFF. It is edited, not rebuilt, so that all of it is kept."""

import math
from typing import Any
from xml.etree import ElementTree

from ...picture import Picture
from ...units import in_micrometres

_OME_TYPES = {"float32": "float", "float64": "double"}


def spacing(xml: str) -> dict[str, float]:
    pixels = _first_pixels(ElementTree.fromstring(xml))
    sizes = {
        axis: in_micrometres(float(size), pixels.get(f"PhysicalSize{axis}Unit", "µm"))
        for axis in "ZYX"
        if (size := pixels.get(f"PhysicalSize{axis}"))
    }
    return {axis: size for axis, size in sizes.items() if size > 0}


def upscaled(xml: str, factor: int) -> str:
    root = ElementTree.fromstring(xml)
    pixels = _first_pixels(root)
    for axis in "YX":
        pixels.set(f"Size{axis}", str(int(pixels.attrib[f"Size{axis}"]) * factor))
        if size := pixels.get(f"PhysicalSize{axis}"):
            pixels.set(f"PhysicalSize{axis}", repr(float(size) / factor))
    return ElementTree.tostring(root, encoding="unicode")


def rewritten(xml: str, picture: Picture) -> bytes:
    """The description of the first image alone, with its planes in order in one file."""
    root = ElementTree.fromstring(xml)
    root.attrib.pop("UUID", None)
    for other_image in root.findall("{*}Image")[1:]:
        root.remove(other_image)
    pixels, dtype = _first_pixels(root), picture.pixels.dtype.name
    pixels.set("Type", _OME_TYPES.get(dtype, dtype))
    for stale in ("SignificantBits", "BigEndian"):
        pixels.attrib.pop(stale, None)
    for location in pixels.findall("{*}TiffData"):
        pixels.remove(location)
    planes = {"IFD": "0", "PlaneCount": str(math.prod(picture.stack_shape))}
    namespace = root.tag.removesuffix("OME")
    location = ElementTree.Element(f"{namespace}TiffData", planes)
    pixels.insert(len(pixels.findall("{*}Channel")), location)
    # Readers look for the plain name <OME>, which ElementTree would give a prefix.
    for element in root.iter():
        if element.tag.startswith(namespace):
            element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def new_metadata(picture: Picture, axes: str) -> dict[str, Any]:
    """tifffile's arguments for a picture that did not come from an OME-TIFF."""
    for free in (axis for axis in "ZTC" if axis not in axes):
        axes = free.join(axes.rsplit("Q", 1))
    sizes = {f"PhysicalSize{axis}": size for axis, size in picture.spacing.items()}
    return {"axes": axes, **sizes}


def _first_pixels(root: ElementTree.Element) -> ElementTree.Element:
    pixels = root.find("{*}Image/{*}Pixels")
    if pixels is None:
        raise ValueError("its OME description has no image")
    return pixels
