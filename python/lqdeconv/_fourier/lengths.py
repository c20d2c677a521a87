"""Which transform lengths are fast, and how to factor them."""

from __future__ import annotations

import bisect
import functools

from .._base.native import core

# Relative time per value of FFTW_ESTIMATE plans on batches of contiguous rows. Other lengths take
# about _AWKWARD. Measuring plans instead would cost 0.1 s a length, for less gain than this.
_COST = {
    **{8: 1.2, 16: 0.9, 32: 0.76, 48: 0.86, 64: 0.77, 80: 0.97, 96: 0.82, 128: 0.97, 144: 0.86},
    **{160: 0.92, 192: 0.90, 240: 1.01, 256: 0.90, 320: 0.99, 384: 0.91, 400: 1.03, 512: 0.99},
    **{640: 1.12, 1024: 1.12, 1280: 1.0, 2048: 1.24, 2560: 1.51, 4096: 1.56},
    **{1 << bits: 2.1 for bits in range(13, 28)},
}
_AWKWARD = 2.3
# All else that a padded pixel costs, on the same scale, counting its memory.
_OVERHEAD = 2.0


def _cost(length: int, radix: int) -> float:
    return _COST.get(length // radix, _AWKWARD) + (0.26 + 0.01 * radix if radix > 1 else 0)


@functools.lru_cache(maxsize=256)
def radix_for(length: int) -> int:
    """The first stage that leaves FFTW its fastest transforms."""
    radices = [radix for radix in range(1, core.MAX_RADIX + 1) if length % radix == 0]
    return min(radices, key=lambda radix: _cost(length, radix))


@functools.cache
def _candidates() -> list[int]:
    radices = range(1, core.MAX_RADIX + 1)
    return sorted({radix * length for radix in radices for length in _COST})


def fast_length(least: int) -> int:
    """The cheapest complex transform length of at least `least`."""
    if least <= 4:
        return least
    start = bisect.bisect_left(_candidates(), least)
    return min(
        _candidates()[start : start + 4],
        key=lambda length: length * (_cost(length, radix_for(length)) + _OVERHEAD),
        default=least,
    )


def smooth_length(least: int) -> int:
    """For the depth of a volume, which FFTW transforms whole: no prime factor above 5."""
    odd_parts = (1, 3, 5, 9, 15)
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts)
