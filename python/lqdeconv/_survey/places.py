"""Where the trained survey samples a frame."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core

BLOCK, TILE = 16, 128
LEAST_SIDE = 24
_PIXELS_PER_BLOCK, _FEWEST_BLOCKS = 160, 32
# A large frame can afford a larger sample, which its tiles need in order to agree with it.
_LARGE = 1 << 22
_MOST_BLOCKS, _MOST_TILES_ALONG = (384, 4096), (3, 10)
# Their multiples fill a cube evenly, and keep to no grid, such as a JPEG's.
_STRIDES = np.array([0.5497004779, 0.8191725134, 0.6710436067])


class Places(NamedTuple):
    """(piece, zyx) corners of pieces that have a rim of one pixel."""

    blocks: Array
    tiles: Array
    window: tuple[int, int]  # a tile's sides, without the rim
    scarcity: float  # about the relative error of the tiles' mean spectrum


def places_in(frame: Array, means: Array, unit: float) -> Places:
    """For a (channel, z, y, x) plane, or crops of one that are stacked along z.

    They are spread evenly, unless most of it is plain. `unit` is about its range.
    """
    even = even_places(frame.shape[1:])
    scaling = np.eye(len(frame)) / unit
    blocks, tiles = core.follow_detail(frame, scaling, means, *even[:3])
    return Places(blocks, tiles, even.window, even.scarcity)


@functools.lru_cache(maxsize=16)
def even_places(frame: tuple[int, int, int]) -> Places:
    depth, height, width = frame
    size = math.prod(frame)
    usual, ample = _MOST_BLOCKS
    allowed = ample if depth > 1 and size > _LARGE / 2 else min(max(size // ample, usual), ample)
    count = min(max(size // _PIXELS_PER_BLOCK, _FEWEST_BLOCKS), allowed)
    shares = (0.5 + np.outer(np.arange(count), _STRIDES)) % 1
    blocks = (shares * (depth, height - BLOCK - 1, width - BLOCK - 1)).astype(np.int64)
    window = min(TILE, height - 2), min(TILE, width - 2)
    most = _MOST_TILES_ALONG[size > 2 * _LARGE] if depth == 1 else 1
    rows, columns = (_corners(n, side + 2, most) for n, side in zip(frame[1:], window, strict=True))
    tiles = np.array([(z, y, x) for z in range(depth) for y in rows for x in columns], np.int64)
    return Places(blocks, tiles, window, min(max(TILE / math.sqrt(size), 0.4), 2.0))


def _corners(length: int, side: int, most: int) -> list[int]:
    count = min(max(round(length / 96), 1), most)
    centres = ((i + 0.5) * length / count for i in range(count))
    return [min(max(int(centre - side / 2), 0), length - side) for centre in centres]
