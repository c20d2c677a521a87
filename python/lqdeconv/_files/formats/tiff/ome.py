"""The XML description of an OME-TIFF. It is edited, not rebuilt, so that all of it is kept."""

import copy
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...picture import Picture
from ...units import in_micrometres

_OME_TYPES = {"float32": "float", "float64": "double"}
_PIXELS = "{*}Image/{*}Pixels"
_PYRAMID = "openmicroscopy.org/PyramidResolution"


def text_of(root: Element) -> str:
    return ElementTree.tostring(root, encoding="unicode")


def spacing(xml: str) -> dict[str, float]:
    """That of the first image."""
    pixels = ElementTree.fromstring(xml).find(_PIXELS)
    return {} if pixels is None else _spacing(pixels)


def _spacing(pixels: Element) -> dict[str, float]:
    sizes = {
        axis: in_micrometres(float(size), pixels.get(f"PhysicalSize{axis}Unit", "µm"))
        for axis in "ZYX"
        if (size := pixels.get(f"PhysicalSize{axis}"))
    }
    return {axis: size for axis, size in sizes.items() if size > 0}


def settings_of_images(xml: str) -> list[object]:
    """For each image, whatever in its description bears on its PSF."""
    return [
        (
            [_spacing(pixels) for pixels in image.findall("{*}Pixels")],
            [each.attrib for each in image.findall("{*}ObjectiveSettings")],
            [each.attrib | {"ID": ""} for each in image.findall("{*}Pixels/{*}Channel")],
        )
        for image in ElementTree.fromstring(xml).findall("{*}Image")
    ]


def split(xml: str, groups: list[list[int]]) -> list[str]:
    """A description for each group of images, with all that they share."""
    root = ElementTree.fromstring(xml)
    images = root.findall("{*}Image")
    return [text_of(_with_images(root, [images[number] for number in group])) for group in groups]


def _with_images(root: Element, images: list[Element]) -> Element:
    result = copy.copy(root)
    is_image = [child.tag.endswith("}Image") for child in root]
    result[:] = [child for child, skip in zip(root, is_image, strict=True) if not skip]
    result[is_image.index(True) : is_image.index(True)] = images
    return result


def describing(xml: str, lengths: dict[str, int]) -> str | None:
    """The description with the sizes of a series, if it has an image for each position (R)."""
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return None
    for pixels in root.findall(_PIXELS):
        for axis in "TZC":
            samples = lengths.get("S", 1) if axis == "C" else 1
            pixels.set(f"Size{axis}", str(lengths.get(axis, 1) * samples))
    return text_of(root) if len(root.findall(_PIXELS)) == lengths.get("R", 1) else None


def upscaled(xml: str, factor: int) -> str:
    root = ElementTree.fromstring(xml)
    for pixels in root.findall(_PIXELS):
        for axis in "YX":
            pixels.set(f"Size{axis}", str(int(pixels.attrib[f"Size{axis}"]) * factor))
            if size := pixels.get(f"PhysicalSize{axis}"):
                pixels.set(f"PhysicalSize{axis}", repr(float(size) / factor))
    if _remove(root, lambda element: element.tag.endswith(("}ROI", "}ROIRef"))):
        warnings.warn("the regions of interest are in old pixels, and are left out", stacklevel=2)
    return text_of(root)


def rewritten(images: Sequence[tuple[str, Picture]]) -> bytes:
    """One description for these pictures, whose planes follow one another in one file."""
    roots, described, first_page = [ElementTree.fromstring(xml) for xml, _ in images], [], 0
    for root, (_, picture) in zip(roots, images, strict=True):
        shape, axes = picture.stack_shape, picture.axes[: len(picture.stack_shape)]
        pages = first_page + np.arange(math.prod(shape)).reshape(shape)
        first_page += pages.size
        own = root.findall("{*}Image")
        positions = np.moveaxis(pages, axes.index("R"), 0) if own[1:] and "R" in axes else [pages]
        for image, its_pages in zip(own, positions, strict=False):
            its_axes = axes.replace("R", "") if own[1:] else axes
            _place(image.findall("{*}Pixels")[0], picture.pixels.dtype.name, its_pages, its_axes)
            described.append(image)
    root = _with_images(roots[0], described)
    root.attrib.pop("UUID", None)
    _remove_what_is_not_written(root)
    # Readers look for the plain name <OME>, which ElementTree would give a prefix.
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _place(pixels: Element, dtype: str, pages: Any, axes: str) -> None:
    """Say which of the file's pages holds each plane. `pages` has the stack's `axes`."""
    pixels.set("Type", _OME_TYPES.get(dtype, dtype))
    for stale in ("SignificantBits", "BigEndian"):
        pixels.attrib.pop(stale, None)
    pixels[:] = [child for child in pixels if not child.tag.endswith("}TiffData")]
    order = "".join(axis for axis in pixels.attrib["DimensionOrder"][::-1] if axis in axes)
    in_order = order == axes and np.ptp(pages) + 1 == np.size(pages)
    if in_order or set(axes) - set("TZC"):  # Other letters subdivide these, in the same order.
        places = [{"IFD": str(np.min(pages)), "PlaneCount": str(np.size(pages))}]
    else:
        places = [
            {f"First{axis}": str(i) for axis, i in zip(axes, index, strict=True)}
            | {"IFD": str(page), "PlaneCount": "1"}
            for index, page in np.ndenumerate(pages)
        ]
    after, tag = len(pixels.findall("{*}Channel")), pixels.tag.removesuffix("Pixels") + "TiffData"
    pixels[after:after] = [Element(tag, place) for place in places]


def _remove_what_is_not_written(root: Element) -> None:
    """The sizes of a pyramid's lower levels, and references to other images."""
    levels = {each.get("ID") for each in root.iter() if each.get("Namespace") == _PYRAMID}
    images = {image.get("ID") for image in root.findall("{*}Image")}
    _remove(root, lambda each: each.get("ID", "") in levels)
    _remove(root, lambda each: each.tag.endswith("}ImageRef") and each.get("ID") not in images)


def _remove(root: Element, is_stale: Callable[[Element], bool]) -> bool:
    found = [(parent, child) for parent in root.iter() for child in parent if is_stale(child)]
    for parent, child in found:
        parent.remove(child)
    return bool(found)


def new_metadata(picture: Picture, axes: str) -> dict[str, Any]:
    """tifffile's arguments for a picture that did not come from an OME-TIFF."""
    for free in (axis for axis in "ZTC" if axis not in axes):
        axes = free.join(axes.rsplit("Q", 1))
    sizes = {f"PhysicalSize{axis}": size for axis, size in picture.spacing.items()}
    return {"axes": axes, **sizes}
