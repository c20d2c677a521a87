"""Is a flat strip along a side part of the scene, or a bar that was added after the blur?

An edge of the scene came through the PSF, and rises gently. A bar's edge is abrupt.
"""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._steps.clearing import NO_BARS, Bars
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.rim import Rim

# Shares of the frame's range.
_FLAT = 0.012  # a side that varies more is picture
RIPPLE = 0.06  # a JPEG's ripples in a bar stay below this; what is higher is picture
# Ratios to the greatest step between lines.
_ABRUPT = 1 / 2.5  # the next step is smaller than this after a bar, and larger in a blurred edge
_EARLY = 0.3  # a blurred edge has already risen further than this before its greatest step
# The greatest step in a blurred edge of height 1. Above it, one line can hold most of an edge.
_GENTLE_BLUR = 0.35
_SPARSE = 0.05  # a line's median over its peak: below this it holds stars, not a picture's edge
# For a sky that is padded with its own level, where only the noise starts.
_FILLED = 0.7  # the share of a line that differs from the bar; less is a shape's tip
_WHITE = 0.3  # the correlation of neighbours along the line; more is a shape
_FULL_HEIGHT = 0.6  # the first line's size over the later ones'; less is a fade
_LEAST_PICTURE = 8  # pixels; if bars would leave less, they are the picture
_LINES = 20  # looked at past a bar, since a JPEG's ripples fill a block


def bars_of(frame: Frame, rim: Rim, blur: Blur) -> Bars:
    spread = frame.limits[1] - frame.limits[0]
    is_flat = [side.span <= _FLAT * spread for side in rim.sides]
    if not any(is_flat):
        return NO_BARS
    plane = frame.pixels[:, 0]
    views = (plane, plane[:, ::-1], plane.swapaxes(1, 2), plane.swapaxes(1, 2)[:, ::-1])
    top, bottom, left, right = (
        _bar(view, spread, blur.steepest[side // 2]) if is_flat[side] else 0
        for side, view in enumerate(views)
    )
    height, width = plane.shape[1:]
    if min(height - top - bottom, width - left - right) < _LEAST_PICTURE:
        return NO_BARS
    return top, bottom, left, right


def _bar(plane: Array, spread: float, steepest: float) -> int:
    """How many of the first lines of a (channel, line, place) array are a bar."""
    colour = plane[:, :1, :1].astype(float)
    sample = plane[:, :, :: max(plane.shape[2] // 64, 1)]
    first = _first_unlike(sample, colour, 0)
    if first == 0:  # a bar that is noisy, or so narrow that it is all ripples
        first = max(_first_unlike(sample, colour, _FLAT * spread), 1)
    lines = (sample[:, first - 1 : first + _LINES] - colour) / spread
    if lines.shape[1] < 5:
        return 0
    if not lines[:, 0].any() and _is_noise(lines[:, 1]) and _starts_at_once(lines):
        return first
    found = _abrupt_line(lines, steepest)
    return 0 if found is None else first - 1 + found


def _first_unlike(lines: Array, colour: Array, tolerance: float) -> int:
    for start in range(0, lines.shape[1], 64):  # in pieces, since most bars are narrow
        unlike = (np.abs(lines[:, start : start + 64] - colour) > tolerance).any(axis=(0, 2))
        if unlike.any():
            return start + int(unlike.argmax())
    return int(lines.shape[1])


def _abrupt_line(lines: Array, steepest: float) -> int | None:
    """The first line of the picture, if it follows the bar more suddenly than blur allows."""
    levels = np.sqrt(np.mean(lines**2, axis=(0, 2)))
    steps = np.sqrt(np.mean(np.diff(lines, axis=1) ** 2, axis=(0, 2)))
    at, is_gentle = int(steps[:-2].argmax()), steepest < _GENTLE_BLUR
    if levels[max(at - 1, 0)] > min(RIPPLE, _EARLY * steps[at]) or _are_points(lines, at):
        return None
    if steps[at + 1] < _ABRUPT * steps[at] and (levels[at] < _EARLY * steps[at] or is_gentle):
        return at + 1
    # Resizing leaves a line that is part bar.
    is_soft = is_gentle and steps[at + 2] < _ABRUPT * (steps[at] + steps[at + 1]) / 2
    return at + 2 if is_soft else None


def _are_points(lines: Array, at: int) -> bool:
    """The first stars of an empty sky are sudden too. They are few, and that sky is not flat."""
    first = np.abs(lines[:, at + 1]).max(axis=0)
    return bool(lines[:, 0].any() and np.median(first) < _SPARSE * first.max())


def _is_noise(line: Array) -> bool:
    likeness = np.mean(line[:, 1:] * line[:, :-1])
    return bool(np.mean(line != 0) > _FILLED and likeness < _WHITE * np.mean(line**2))


def _starts_at_once(lines: Array) -> bool:
    first, later = (np.median(np.abs(lines[:, which])) for which in (1, slice(2, None)))
    return bool(first > _FULL_HEIGHT * later)
