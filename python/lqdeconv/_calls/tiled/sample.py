"""A stand-in for a frame that is too large to load: crops from all over it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._base.checks import Array
from ..._decide.bars import bars_of
from ..._decide.frame import rim_of
from ..._decide.record import Channels
from ..._decide.terms import Terms
from ..._fourier import Shape
from ..._steps.clearing import NO_BARS, Cleared
from ..._steps.frame import Frame
from ..._survey.noise import scattered

Window = tuple[slice, ...]  # along z, y and x

_PIXELS = 1 << 22
_FEWEST_CROPS = 16
# By the number of spatial axes. Multiples of 16 keep to the grid of a JPEG's blocks.
_SIDES = {1: (1, 1, 16384), 2: (1, 192, 192), 3: (8, 48, 48)}
_THIN = 8


def crop_windows(frame: Shape, ndim: int, blur_radius: float) -> list[Window]:
    """Where to sample a frame. One that is no larger than a sample is taken whole."""
    if math.prod(frame) <= _PIXELS:
        return [tuple(slice(0, size) for size in frame)]
    sides = list(_SIDES[ndim])
    if _is_strip(frame, ndim):
        sides[1:] = [_SIDES[1][2] // _THIN ** (ndim - 1)] * 2
    # The contrast is measured between pixels that are further apart than the blur.
    sides[1:] = [max(side, 16 * math.ceil(blur_radius / 2)) for side in sides[1:]]
    sides = [min(side, size) for side, size in zip(sides, frame, strict=True)]
    cells = tuple(size // side for side, size in zip(sides, frame, strict=True))
    count = max(_PIXELS // math.prod(sides), _FEWEST_CROPS)
    corners = np.transpose(scattered(count, cells)) * sides
    return [tuple(map(slice, corner.tolist(), (corner + sides).tolist())) for corner in corners]


def _is_strip(frame: Sequence[int], ndim: int) -> bool:
    """Whether crops that were stacked along z would be taken for a thin volume."""
    return ndim < 3 and min(frame[1:]) < _THIN


def joined(
    crops: Sequence[Array],
    ndim: int,
    find_suspects: Callable[[Array], Array | None] | None,
    terms: Terms | None,
    channels: Channels,
) -> Frame:
    """One frame from (channel, z, y, x) crops, which hold NaN where they cannot be trusted.

    Given `terms`, it leaves out the edges of bars, which would pass for a wrong PSF.
    """
    usable = [crop[channels] for crop in crops if has_data(crop[channels]).all()]
    if not usable:
        raise ValueError(
            "image has a frame or channel with no pixel to trust in any place that was sampled: "
            "all are NaN, infinite or masked (mask is True where a pixel is good)"
        )
    # Each crop's holes are filled from its own pixels.
    frames = [Frame.of(crop, None, 1, find_suspects) for crop in usable]
    if terms is not None:
        frames = _without_bars(frames, terms)
    if len(frames) == 1:
        return frames[0]
    shape = frames[0].pixels.shape[1:]
    axis = 1 + int(np.argmax(shape)) if _is_strip(shape, ndim) else 1
    trusted = None
    if any(frame.trusted is not None for frame in frames):
        known = [np.ones(f.pixels.shape, bool) if f.trusted is None else f.trusted for f in frames]
        trusted = np.concatenate(known, axis)
    lows, highs = zip(*(frame.limits for frame in frames), strict=True)
    pixels = np.concatenate([frame.pixels for frame in frames], axis)
    rows = np.concatenate([f.row_limits for f in frames]) if axis == 1 else None
    return Frame(pixels, (min(lows), max(highs)), trusted, None, rows)


def _without_bars(frames: list[Frame], terms: Terms) -> list[Frame]:
    blur = terms.blurs[0]
    bars = [
        bars_of(frame, rim, blur) if (rim := rim_of(frame, blur, terms)) else NO_BARS
        for frame in frames
    ]
    if len(frames) == 1:
        return [Cleared.of(frames[0], bars[0], None, 1).frame]
    return [frame for frame, own in zip(frames, bars, strict=True) if not any(own)] or frames


def has_data(pixels: Array) -> Array:
    """For each channel, whether any of its pixels is finite."""
    return np.array([np.isfinite(c.flat[0]) or np.isfinite(c).any() for c in pixels])
