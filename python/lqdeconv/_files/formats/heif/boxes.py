"""What the container says that neither decoder passes on."""

import re
from pathlib import Path

from ..png import PngChunks

_MOST_METADATA = 1 << 20
_SRGB_PRIMARIES, _SRGB_CURVES = (1, 2), (1, 2, 6, 13)  # 2 is "not given".


def metadata_of(path: Path) -> bytes:
    """The boxes before the coded pixels."""
    with path.open("rb") as stream:
        return stream.read(_MOST_METADATA).partition(b"mdat")[0]


def colour_space(metadata: bytes, profile: bytes | None) -> PngChunks | None:
    """A wide gamut or an HDR curve, in the form that PNG has for the same codes."""
    found = re.search(rb"colrnclx\0(.)\0(.)", metadata, re.DOTALL)
    if profile or not found or (found[1][0] in _SRGB_PRIMARIES and found[2][0] in _SRGB_CURVES):
        return None
    return PngChunks(((b"cICP", found[1] + found[2] + b"\0\1"),))


def attachments(metadata: bytes) -> tuple[str, ...]:
    return ("the HDR gain map",) if re.search(rb"\0\0tmap|hdrgainmap", metadata) else ()
