"""PBM, PGM and PPM files, which Pillow would rescale, and cut to 8 bits in colour."""

import math
import re
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..limits import check_plausible, check_size
from ..picture import Array, Picture, from_samples

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d++)"
_HEADER = re.compile(rb"P(?:[14]%b%b|[2356]%b%b%b)\s" % ((_NUMBER,) * 5))
_LONGEST_HEADER = 1 << 16


def read(path: Path, max_pixels: int) -> Picture:
    with path.open("rb") as stream:
        if not (header := _HEADER.match(stream.read(_LONGEST_HEADER))):
            raise ValueError("its header is incomplete")
        kind = int(header[0][1:2])
        width, height, white = (*(int(n) for n in header.groups() if n), 1)[:3]
        shape = (height, width, 3) if kind in (3, 6) else (height, width)
        if not 0 < white < 2**16:
            raise ValueError(f"its largest value is given as {white}")
        dtype = np.dtype(">u2" if white > 255 else "u1")
        check_size(shape[:2], math.prod(shape[2:]) * dtype.itemsize, max_pixels)
        check_plausible(shape[:2], path.stat().st_size, 8)
        stream.seek(header.end())
        body = stream.read()
    samples = _decoded(body, kind, shape, dtype)
    if partial := kind > 4 and bool(re.match(rb"\s*P[56]\s", body[samples.nbytes :][:8])):
        warnings.warn("only the first of the file's images is used", stacklevel=2)
    if white < 255:
        samples = np.rint(samples.clip(0, white) * (255 / white)).astype(np.uint8)
        return from_samples(samples, widened_from=min(white.bit_length(), 7), partial=partial)
    return from_samples(samples, white=None if white in (255, 65535) else white, partial=partial)


def _decoded(body: bytes, kind: int, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    if kind == 4:  # Its rows are whole bytes, and 1 is black.
        rows = _decoded(body, 5, (shape[0], -(-shape[1] // 8)), dtype)
        return 1 - np.unpackbits(rows, axis=1, count=shape[1])
    size = math.prod(shape)
    if kind > 4:
        values = np.frombuffer(body, dtype, min(size, len(body) // dtype.itemsize))
    else:
        words = re.findall(rb"\d" if kind == 1 else rb"\d+", re.sub(rb"#.*", b"", body))
        values = np.array(words[:size], np.int64).astype(dtype)
    if values.size < size:
        raise EOFError("it ends before its pixels do")
    return (1 - values if kind == 1 else values).reshape(shape)


def write(picture: Picture, stream: BinaryIO, suffix: str) -> None:
    samples = np.atleast_3d(picture.pixels)
    if suffix == ".ppm":
        samples = np.broadcast_to(samples, (*samples.shape[:2], 3))
    white = picture.white or np.iinfo(samples.dtype).max
    if over := np.count_nonzero(samples > white):
        warnings.warn(
            f"{over} value(s) over the file's white, {white}, are clipped (--depth 32 keeps them)",
            stacklevel=2,
        )
    height, width, count = samples.shape
    stream.write(f"P{5 if count == 1 else 6}\n{width} {height}\n{white}\n".encode())
    stream.write(np.minimum(samples, white).astype(samples.dtype.newbyteorder(">")).tobytes())
