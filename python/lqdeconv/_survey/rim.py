"""What lies round a picture: bars and empty corners that were added after the blur."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .blur import Blur
from .places import LEAST_SIDE

_SAMPLES = 48
# Shares of the frame's range: how flat a bar is, and how far a JPEG's ripples reach beside it.
_FLAT, _RIPPLE = 0.012, 0.06
_ABRUPT = 2.5  # an edge's step, over the step that follows it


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


def inside_bars(pixels: Array, rim: Rim, spread: float, blur: Blur) -> tuple[slice, slice] | None:
    """The rows and columns of the picture itself, if it has flat bars on any side."""
    is_flat = [side.span <= _FLAT * spread for side in rim.sides]
    if not any(is_flat):
        return None
    plane = pixels[:, 0]
    views = (plane, plane[:, ::-1], plane.swapaxes(1, 2), plane.swapaxes(1, 2)[:, ::-1])
    top, bottom, left, right = (
        _bar(view, spread, blur.steepest[side // 2]) if is_flat[side] else 0
        for side, view in enumerate(views)
    )
    height, width = plane.shape[1:]
    if not top + bottom + left + right or min(height - top - bottom, width - left - right) < 8:
        return None
    return slice(top, height - bottom), slice(left, width - right)


def _bar(plane: Array, spread: float, steepest: float) -> int:
    """How many of the first lines of a (channel, line, place) array are a bar."""
    colour = plane[:, :1, :1].astype(float)
    sample = plane[:, :, :: max(plane.shape[2] // 64, 1)]
    first = _first_unlike(sample, colour, 0)
    if first == 0:  # a bar that is noisy, or so narrow that it is all ripples
        first = max(_first_unlike(sample, colour, _FLAT * spread), 1)
    # Ripples may come first, for the height of a JPEG's block.
    lines = (sample[:, first - 1 : first + 20] - colour) / spread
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
    at = int(steps[:-2].argmax())
    if levels[max(at - 1, 0)] > min(_RIPPLE, 0.3 * steps[at]) or _are_points(lines, at):
        return None
    if steps[at] > _ABRUPT * steps[at + 1] and (levels[at] < 0.3 * steps[at] or steepest < 0.35):
        return at + 1
    # Resizing leaves a line that is part bar.
    is_soft = steepest < 0.35 and steps[at] + steps[at + 1] > 2 * _ABRUPT * steps[at + 2]
    return at + 2 if is_soft else None


def _are_points(lines: Array, at: int) -> bool:
    """The first stars of an empty sky are sudden too. They are few, and that sky is not flat."""
    first = np.abs(lines[:, at + 1]).max(axis=0)
    return bool(lines[:, 0].any() and np.median(first) < 0.05 * first.max())


def _is_noise(line: Array) -> bool:
    return bool(
        np.mean(line != 0) > 0.7 and np.mean(line[:, 1:] * line[:, :-1]) < 0.3 * np.mean(line**2)
    )


def _starts_at_once(lines: Array) -> bool:
    """As a sky does whose level is that of its padding."""
    first, later = (np.median(np.abs(lines[:, which])) for which in (1, slice(2, None)))
    return bool(first > 0.6 * later)


def empty_corners(pixels: Array, spread: float, blur: Blur) -> Array | None:
    """(y, x), True for the blank that turning or warping left round a picture."""
    plane = pixels[:, 0]
    corners = plane[:, :: plane.shape[1] - 1, :: plane.shape[2] - 1].reshape(len(plane), 4).T
    colour = max(corners, key=lambda corner: (corners == corner).all(axis=1).sum())
    colour = colour[:, None, None].astype(np.result_type(plane.dtype, np.float32))
    rows = plane[:, :: math.ceil(plane.shape[1] / 32)]
    edge = _edge_of_blank(np.abs(rows - colour).max(axis=0) / spread, min(blur.steepest))
    if edge is None:
        return None
    tolerance, fringe = edge
    is_blank = (np.abs(plane - colour) <= tolerance * spread).all(axis=0)
    blank = np.zeros_like(is_blank)
    for flip in (np.s_[:, :], np.s_[:, ::-1]):
        blank[flip] |= np.logical_and.accumulate(is_blank[flip], axis=1)
    for _ in range(fringe):
        for lines in (blank, blank.T):
            lines[1:] |= lines[:-1].copy()
            lines[:-1] |= lines[1:].copy()
    return blank if blank.mean() < 0.8 else None


def _edge_of_blank(distances: Array, steepest: float) -> tuple[float, int] | None:
    """From rows of distances to the blank's colour: a tolerance, and the width of its fringe."""
    both = np.concatenate([distances, distances[:, ::-1]])
    starts = (both > _RIPPLE).argmax(axis=1)
    rows = np.flatnonzero((both[:, 0] == 0) & (starts > 1) & (starts < both.shape[1] - 6))
    if len(rows) < 6:
        return None
    profiles = both[rows[:, None], starts[rows, None] + np.arange(-2, 6)]
    before, last, first, second = (
        np.median(profiles[:, i] / profiles[:, 4:].mean(axis=1).clip(1e-9)) for i in range(4)
    )
    if first > 0.93 and before == last == 0:
        return (0.0, 0) if steepest < 0.8 else None
    # Blur alone would take longer to rise.
    if second > 0.9 and second - last > 3 * steepest:
        return (_RIPPLE if before else 0.0), 1
    return None
