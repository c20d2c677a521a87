"""A quick look at a frame's outermost lines, where bars and known borders show."""

from __future__ import annotations

from typing import NamedTuple

from .._base.checks import Array
from .._base.native import core
from .blur import Blur
from .places import LEAST_SIDE

_SAMPLES = 48


class Side(NamedTuple):
    """See cpp/passes/rim.hpp."""

    span: float
    rise: float
    spread: float
    first: float
    inner: float
    seam: float
    bend: float


class Rim(NamedTuple):
    sides: list[Side]  # top, bottom, left and right
    has_blank_corners: bool


def measure_rim(pixels: Array, blur: Blur, samples: int = _SAMPLES) -> Rim | None:
    """Of a finite (channel, 1, y, x) frame, unless it is too small to tell anything from."""
    height, width = pixels.shape[2:]
    if min(height, width) < LEAST_SIDE:
        return None
    down, across = blur.reach
    sides, corners = core.rim(pixels, (min(down, height // 4), min(across, width // 4)), samples)
    return Rim([Side(*side) for side in sides], corners)
