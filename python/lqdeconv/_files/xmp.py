"""The XMP packet, in which editors keep ratings and credits, and phones list what they attach."""

import re
from collections.abc import Callable
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

# What follows a phone's picture in its file, by the namespaces and names that announce it.
_ATTACHMENTS = {
    "the HDR gain map": r"hdr-gain-map|HDRGainMap|apple.com/pixeldatainfo",
    "the motion photo's video": r"MotionPhoto|MicroVideo",
    "the depth map": r"google.com/photos/(1.0/(depthmap|image)|dd)/",
    "the attached data": r"google.com/photos/1.0/(container|audio)/|HasExtendedXMP",
}
_IN_PIXELS = re.compile(
    r"/panorama/(CroppedArea|FullPano)\w+Pixels$|/exif/1.0/Pixel[XY]Dimension$"
    r"|/tiff/1.0/Image(Width|Length)$|/(tiff/1.0/|exif/1.0/FocalPlane)[XY]Resolution$"
    r"|/sType/Dimensions#[wh]$"
)


def without_attachments(packet: bytes | None) -> tuple[bytes | None, tuple[str, ...]]:
    """The packet for the picture alone, and what it no longer speaks of."""
    if not packet or not re.search("|".join(_ATTACHMENTS.values()).encode(), packet):
        return packet, ()
    found = set()

    def remove(node: Any, name: str) -> None:
        # A prefix may serve other properties too, unless its whole namespace is an attachment's.
        if kinds := [kind for kind, pattern in _ATTACHMENTS.items() if re.search(pattern, name)]:
            if node.prefix != "xmlns":
                found.add(kinds[0])
            if node.nodeType == node.ATTRIBUTE_NODE:
                node.ownerElement.removeAttributeNode(node)
            else:
                node.parentNode.removeChild(node)

    if (edited := _edited(packet, remove)) is None:
        return None, ("the XMP, which is damaged and lists attached data,",)
    named = [kind for kind in _ATTACHMENTS if kind in found]
    return edited, tuple(kind for kind in named if kind != "the attached data" or len(named) == 1)


def upscaled(packet: bytes, factor: int) -> bytes:
    def scale(node: Any, name: str) -> None:
        holder = node if node.nodeType == node.ATTRIBUTE_NODE else node.firstChild
        if holder is not None and _IN_PIXELS.search(name):
            text = holder.nodeValue or ""
            holder.nodeValue = re.sub(
                r"^\s*-?[\d.]*\d", lambda n: f"{float(n[0]) * factor:.12g}", text
            )

    return _edited(packet, scale) or packet


def _edited(packet: bytes, edit: Callable[[Any, str], None]) -> bytes | None:
    """`edit` gets each element and attribute with its full name. None if this is not XML."""
    try:
        document = minidom.parseString(packet.strip(b"\0 \r\n"))
    except ExpatError:
        return None
    for element in list(document.getElementsByTagName("*")):
        for node in [*element.attributes.values(), element]:
            declares = node.prefix == "xmlns"
            edit(node, str(node.nodeValue) if declares else f"{node.namespaceURI}{node.localName}")
    return "".join(node.toxml() for node in document.childNodes).encode()
