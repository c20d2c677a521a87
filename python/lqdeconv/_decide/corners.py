"""Are a picture's flat corners part of the scene, or the blank that turning or warping left?"""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Array
from .._steps.frame import Frame
from .._survey.blur import Blur
from .bars import RIPPLE

_ROWS, _FEWEST_ROWS = 32, 6  # that are sampled, and that must start with the blank to tell by
# Shares of the picture's height above the blank, which a blurred edge reaches later.
_AT_ONCE = 0.93  # in the first pixel: a turn without interpolation
_SOON = 0.9  # in the second: a turn with it
_TOO_STEEP = 3  # the rise over those two pixels, in the blur's greatest steps; less is blur
_SHARP_BLUR = 0.8  # the blur's greatest step; above it, the scene's own edges rise at once too
_MOST_BLANK = 0.8  # of the frame; more is a plain ground with something small on it


def blank_corners(frame: Frame, blur: Blur) -> Array | None:
    """(y, x), True for the blank."""
    spread = frame.limits[1] - frame.limits[0]
    blank = _blank_in(frame.pixels, spread, blur)
    if blank is not None and frame.raw is not None:  # a corner's thin tip looks like an impulse
        tips = _blank_in(frame.as_given(), spread, blur)
        blank = blank if tips is None else blank | tips
    return blank


def _blank_in(pixels: Array, spread: float, blur: Blur) -> Array | None:
    plane = pixels[:, 0]
    corners = plane[:, :: plane.shape[1] - 1, :: plane.shape[2] - 1].reshape(len(plane), 4).T
    colour = max(corners, key=lambda corner: (corners == corner).all(axis=1).sum())
    colour = colour[:, None, None].astype(np.result_type(plane.dtype, np.float32))
    rows = plane[:, :: math.ceil(plane.shape[1] / _ROWS)]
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
    return blank if blank.mean() < _MOST_BLANK else None


def _edge_of_blank(distances: Array, steepest: float) -> tuple[float, int] | None:
    """From rows of distances to the blank's colour: a tolerance, and the width of its fringe."""
    both = np.concatenate([distances, distances[:, ::-1]])
    starts = (both > RIPPLE).argmax(axis=1)
    rows = np.flatnonzero((both[:, 0] == 0) & (starts > 1) & (starts < both.shape[1] - 6))
    if len(rows) < _FEWEST_ROWS:
        return None
    profiles = both[rows[:, None], starts[rows, None] + np.arange(-2, 6)]
    before, last, first, second = (
        np.median(profiles[:, i] / profiles[:, 4:].mean(axis=1).clip(1e-9)) for i in range(4)
    )
    if first > _AT_ONCE and before == last == 0 < second:  # a lone photon is followed by nothing
        return (0.0, 0) if steepest < _SHARP_BLUR else None
    if second > _SOON and second - last > _TOO_STEEP * steepest:
        return (RIPPLE if before else 0.0), 1
    return None
