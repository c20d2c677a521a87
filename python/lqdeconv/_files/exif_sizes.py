"""The EXIF tags that count pixels. They are changed in place, since maker notes must not move."""

import contextlib
import struct

_EXIF_DIRECTORY = 0x8769
_SIDES = (256, 257, 40962, 40963)
_RESOLUTIONS = (282, 283, 41486, 41487)
_SUBJECT_PLACES = (37396, 41492)
_SHORT, _LONG, _RATIONAL, _DOUBLE = 3, 4, 5, 12


def upscaled(exif: bytes, factor: int) -> bytes:
    edited = bytearray(exif)
    block = memoryview(edited)[6 if exif.startswith(b"Exif\0\0") else 0 :]
    order = "<" if bytes(block[:2]) == b"II" else ">"
    with contextlib.suppress(struct.error):  # Where a damaged block ends, so does any reader.
        (first,) = struct.unpack_from(f"{order}I", block, 4)
        if second := _scale_directory(block, order, first, factor):
            _scale_directory(block, order, second, factor)
    return bytes(edited)


def _scale_directory(block: memoryview, order: str, start: int, factor: int) -> int:
    """Returns where the camera's own directory starts, or 0."""

    def read(form: str, place: int) -> tuple[int, ...]:
        return struct.unpack_from(order + form, block, place)

    def write(form: str, place: int, *values: int) -> None:
        struct.pack_into(order + form, block, place, *values)

    inner = 0
    for entry in range(start + 2, start + 2 + 12 * read("H", start)[0], 12):
        tag, kind, count, value = read("HHII", entry)
        if tag == _EXIF_DIRECTORY:
            inner = value
        elif tag in _SIDES and kind in (_SHORT, _LONG):
            side = value if kind == _LONG else read("H", entry + 8)[0]
            write("HII", entry + 2, _LONG, 1, side * factor)
        elif tag in _RESOLUTIONS and kind == _RATIONAL:
            above, below = read("II", value)
            cut = 1 + (above * factor >> 32)
            write("II", value, above * factor // cut, round(below / cut))
        elif tag in _RESOLUTIONS and kind == _DOUBLE:  # Against the standard, but Pillow writes it.
            write("d", value, read("d", value)[0] * factor)
        elif tag in _SUBJECT_PLACES and kind == _SHORT and count <= 4:
            place = entry + 8 if count <= 2 else value
            write(f"{count}H", place, *(min(n * factor, 0xFFFF) for n in read(f"{count}H", place)))
    return inner
