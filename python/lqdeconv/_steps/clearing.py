"""Keeps what did not come through the blur out of the solve, and gives it back afterwards."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.checks import Array
from .conversion import saturated
from .frame import Frame
from .retouch import Retouched

Bars = tuple[int, int, int, int]  # the lines at the top, bottom, left and right
NO_BARS: Bars = (0, 0, 0, 0)
# Where they are within the bars, their restored values, and -1 if they are dark.
Suns = tuple[Array, Array, int]


@dataclass(frozen=True)
class Cleared:
    """`frame` is what is left to restore."""

    frame: Frame
    given: Frame
    bars: Bars = NO_BARS
    corners: tuple[Array, Array] | None = None  # where they are within the bars, and their values
    retouch: Retouched | None = None
    suns: tuple[Suns, ...] = ()  # the brightest last

    @classmethod
    def of(cls, given: Frame, bars: Bars, blank: Array | None, threads: int) -> Cleared:
        """`blank` is True for the pixels of the whole plane that lie in empty corners."""
        frame, window = given, _window(given.pixels, bars)
        if any(bars):
            frame = given.part(window, threads)
        if blank is None or not (blank := blank[window]).any():
            return cls(frame, given, bars)
        corners = blank, frame.as_given()[:, :, blank]
        return cls(frame.without(blank, threads), given, bars, corners)

    def channel(self, number: int, threads: int) -> Cleared:
        one = slice(number, number + 1)
        corners = self.corners and (self.corners[0], self.corners[1][one])
        given = self.given.part(one, threads)
        frame = given if self.frame is self.given else self.frame.part(one, threads)
        return Cleared(frame, given, self.bars, corners)

    def with_retouch(self, retouch: Retouched | None) -> Cleared:
        return self if retouch is None else replace(self, frame=retouch.frame, retouch=retouch)

    def with_suns(self, rest: Frame, suns: tuple[Suns, ...]) -> Cleared:
        return replace(self, frame=rest, suns=suns + self.suns)

    def within(self, out: Array) -> Array:
        """The part of the whole result that `frame` is restored into."""
        return out[_window(out, self.bars)] if any(self.bars) else out

    def put_back(self, out: Array) -> None:
        for where, values, sign in self.suns:
            # Their ripples may sink far below the rest of the scene, which no light does.
            rest, outermost = self.within(out), np.maximum if sign > 0 else np.minimum
            _copy(outermost(values, rest[:, where]), rest, np.s_[:, where])
        if self.retouch is not None:
            self.retouch.put_back(self.within(out))
        if self.corners is not None:
            _copy(self.corners[1], self.within(out), np.s_[:, :, self.corners[0]])
        if any(self.bars):
            (_, rows, columns), given = _window(out, self.bars), self.given.as_given()
            for bar in (
                np.s_[..., : rows.start, :],
                np.s_[..., rows.stop :, :],
                np.s_[..., rows, : columns.start],
                np.s_[..., rows, columns.stop :],
            ):
                _copy(given[bar], out, bar)


def _window(pixels: Array, bars: Bars) -> Any:
    (top, bottom, left, right), (height, width) = bars, pixels.shape[-2:]
    return np.s_[..., top : height - bottom, left : width - right]


def _copy(values: Array, out: Array, where: Any) -> None:
    out[where] = values if values.dtype == out.dtype else saturated(values.astype(float), out.dtype)
