"""PNG files. imagecodecs handles the pixels, because Pillow cuts 16-bit colour to 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..errors import UnsupportedError
from ..limits import check_plausible, check_size
from ..logs import captured_log
from ..picture import Picture, from_samples
from .exif import exif_block, orientation_in

_SIGNATURE_BYTES = 8
_HEADER_END = 33
_PALETTE = 3
_SAMPLES_OF_COLOUR_TYPE = {0: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}
_BEST_DEFLATE_RATIO = 1032
_LARGEST_PROFILE = 2**26
_METRES_PER_INCH = 0.0254
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_COPIED_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"tEXt", b"zTXt", b"iTXt")


@dataclass(frozen=True)
class PngChunks:
    """Colour space and text chunks, as (type, content)."""

    chunks: tuple[tuple[bytes, bytes], ...]

    def upscaled(self, factor: int) -> "PngChunks":
        return self


def read(path: Path, max_pixels: int) -> Picture:
    with path.open("rb") as stream:
        width, height, bits, colour_type = struct.unpack(">16xIIBB", stream.read(26))
    pixel_bits = bits * _SAMPLES_OF_COLOUR_TYPE[colour_type]
    check_size((height, width), max(1, pixel_bits // 8), max_pixels)
    check_plausible((height, width), path.stat().st_size, _BEST_DEFLATE_RATIO * 8 / pixel_bits)
    encoded = path.read_bytes()
    chunks = list(_metadata_chunks(encoded))
    found = dict(chunks)
    packet = next((c for c in chunks if c[0] == b"iTXt" and c[1].startswith(_XMP_KEYWORD)), None)
    if b"acTL" in found and struct.unpack_from(">I", found[b"acTL"])[0] > 1:
        raise UnsupportedError("animations are not supported; save the frames as a TIFF stack")
    # libpng remarks on harmless things, such as interlacing; what matters is raised.
    with captured_log("imagecodecs"):
        samples = imagecodecs.png_decode(encoded)
    return from_samples(
        samples,
        widened_from=bits if bits < 8 and colour_type != _PALETTE else None,
        orientation=orientation_in(found.get(b"eXIf")),
        exif=found.get(b"eXIf"),
        xmp=packet and _xmp(packet[1]),
        icc_profile=_profile(found[b"iCCP"]) if b"iCCP" in found else None,
        dpi=_dpi(found[b"pHYs"]) if b"pHYs" in found else None,
        native=PngChunks(tuple(c for c in chunks if c[0] in _COPIED_CHUNKS and c is not packet)),
    )


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    chunks = list(picture.native.chunks) if isinstance(picture.native, PngChunks) else []
    if picture.icc_profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc_profile)))
    if picture.dpi:
        per_metre = (min(round(dpi / _METRES_PER_INCH), 2**31 - 1) for dpi in picture.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if picture.xmp:
        chunks.append((b"iTXt", _XMP_KEYWORD + bytes(4) + picture.xmp))
    if exif := exif_block(picture):
        chunks.append((b"eXIf", exif))
    # Level 3 is several times as fast as the default on photographs, for a few percent in size.
    encoded = imagecodecs.png_encode(np.ascontiguousarray(picture.with_alpha()), level=3)
    stream.write(encoded[:_HEADER_END])
    for kind, content in chunks:
        checksum = struct.pack(">I", zlib.crc32(kind + content))
        stream.write(struct.pack(">I", len(content)) + kind + content + checksum)
    stream.write(memoryview(encoded)[_HEADER_END:])


def _metadata_chunks(encoded: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = _SIGNATURE_BYTES
    while position + 12 <= len(encoded):
        length, kind = struct.unpack_from(">I4s", encoded, position)
        if kind == b"IEND":
            return
        if kind != b"IDAT":
            yield kind, encoded[position + 8 : position + 8 + length]
        position += length + 12
    raise EOFError("it ends before its last chunk")


def _profile(content: bytes) -> bytes:
    compressed = content[content.index(b"\0") + 2 :]
    return zlib.decompressobj().decompress(compressed, _LARGEST_PROFILE)


def _xmp(content: bytes) -> bytes:
    # After the keyword: whether it is compressed, how, a language and a translated keyword.
    compressed, text = (
        content[len(_XMP_KEYWORD)],
        content[len(_XMP_KEYWORD) + 2 :].split(b"\0", 2)[-1],
    )
    return zlib.decompressobj().decompress(text, _LARGEST_PROFILE) if compressed else text


def _dpi(content: bytes) -> tuple[float, float] | None:
    x, y, in_metres = struct.unpack(">IIB", content)
    return (x * _METRES_PER_INCH, y * _METRES_PER_INCH) if in_metres and x and y else None
