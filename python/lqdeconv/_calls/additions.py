"""Keeps what was put round a picture after the blur out of the solve, and gives it back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._steps.conversion import saturated
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.rim import Rim, empty_corners, inside_bars, measure_rim


class Picture(NamedTuple):
    frame: Frame
    out: Array
    rim: Rim | None  # if the picture is the whole frame


@contextmanager
def picture_in(frame: Frame, blur: Blur, out: Array, threads: int) -> Iterator[Picture]:
    """The part of a plane to restore, and where to. The rest of `out` is filled in."""
    rim, spread = measure_rim(frame.pixels, blur), frame.limits[1] - frame.limits[0]
    if rim is None or not spread:
        yield Picture(frame, out, None)
        return
    blank = _blank_in(frame, spread, blur) if rim.has_blank_corners else None
    window = inside_bars(frame.pixels, rim, spread, blur)
    if window is None and blank is None:
        yield Picture(frame, out, rim if frame.trusted is None or frame.raw is not None else None)
        return
    if window is not None:
        (rows, columns), given = window, _as_given(frame)
        for bar in (
            np.s_[..., : rows.start, :],
            np.s_[..., rows.stop :, :],
            np.s_[..., rows, : columns.start],
            np.s_[..., rows, columns.stop :],
        ):
            _copy(given[bar], out, bar)
        frame, out = frame.part(np.s_[..., rows, columns], threads), out[..., rows, columns]
        blank = None if blank is None or not blank[window].any() else blank[window]
    if blank is None:
        yield Picture(frame, out, None)
        return
    kept = _as_given(frame)[:, :, blank]
    yield Picture(frame.without(blank, threads), out, None)
    _copy(kept, out, np.s_[:, :, blank])


def _as_given(frame: Frame) -> Array:
    return (
        frame.pixels
        if frame.raw is None
        else np.where(np.isnan(frame.raw), frame.pixels, frame.raw)
    )


def _blank_in(frame: Frame, spread: float, blur: Blur) -> Array | None:
    blank = empty_corners(frame.pixels, spread, blur)
    if blank is not None and frame.raw is not None:  # a corner's thin tip looks like an impulse
        tips = empty_corners(_as_given(frame), spread, blur)
        blank = blank if tips is None else blank | tips
    return blank


def _copy(values: Array, out: Array, where: tuple[object, ...]) -> None:
    out[where] = values if values.dtype == out.dtype else saturated(values.astype(float), out.dtype)  # type: ignore[index]
