"""Checks on the size that a header claims, made before any memory is taken."""

import math
from collections.abc import Sequence

from .._base.machine import available_memory
from .errors import UnsupportedError

# A whole-slide scan at 40x has up to about 20 billion pixels.
DEFAULT_MAX_PIXELS = 50_000_000_000


def check_count(shape: Sequence[int], max_pixels: int) -> None:
    """Refuse an image of this shape (without its colour axis) if it is empty or too large."""
    pixels = math.prod(int(length) for length in shape)
    claim = _claim(shape)
    if pixels <= 0:
        raise UnsupportedError(f"the image is empty: {claim}")
    if pixels > max_pixels:
        raise UnsupportedError(f"{claim}, over the limit of {max_pixels:,} (see --max-pixels)")


def check_size(shape: Sequence[int], bytes_per_pixel: int, max_pixels: int) -> None:
    """As `check_count`, for an image that must also fit in memory."""
    check_count(shape, max_pixels)
    needed, available = math.prod(map(int, shape)) * bytes_per_pixel, available_memory()
    if needed > available:
        raise UnsupportedError(
            f"{_claim(shape)}, which need {needed / 2**30:,.1f} GiB; "
            f"{available / 2**30:,.1f} GiB is available (see --max-memory)"
        )


def _claim(shape: Sequence[int]) -> str:
    return f"the header claims {' x '.join(map(str, shape))} pixels"


def check_plausible(shape: Sequence[int], file_bytes: int, most_pixels_per_byte: float) -> None:
    """Refuse a header that claims more than the format's best compression could deliver."""
    if math.prod(shape) > file_bytes * most_pixels_per_byte:
        raise UnsupportedError(
            f"truncated or damaged: the header claims {' x '.join(map(str, shape))} pixels, "
            f"but the file has only {file_bytes:,} bytes"
        )
