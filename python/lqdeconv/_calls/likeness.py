"""The decisions about one frame, which a plan keeps for all the others."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.checks import Array
from .._decide import sharing
from .._decide.frame import FrameOf, decide
from .._decide.record import Decisions, Job
from .._decide.terms import Terms
from .setup import Setup, range_of

# A frame of another type whose range is this many times wider or narrower is in other units.
_OTHER_UNITS = 16


class Likeness:
    def __init__(self, like: Any, setup: Setup) -> None:
        pixels = np.array(check.real_array("like", like))  # a copy, which the caller cannot change
        whole = setup.axes
        axes = whole if pixels.shape == whole.shape else whole.of_one_frame()
        if pixels.shape != axes.shape:
            also = f", or that of one frame, {axes.shape}" if whole.stack else ""
            raise ValueError(
                f"like has shape {pixels.shape}; it must have the plan's, {whole.shape}{also}"
            )
        trusted = axes.trusted(like, None)
        self.given = pixels if trusted is None else np.ma.array(pixels, mask=~trusted)
        middle = tuple(size // 2 for size in axes.stack)
        known = None if trusted is None else axes.frames(trusted)[middle]
        self._frame_of = functools.partial(setup.frame, axes.frames(pixels)[middle], known, 1)
        self._latest: tuple[float | None, list[Decisions]] | None = None
        surveys = [each.survey for each in self._decisions(setup.terms(setup.noise))]
        self._spread = max(survey.high - survey.low for survey in surveys)
        if not self._spread:
            raise ValueError("like is flat, and shows no noise or contrast; pass a typical frame")

    def _decisions(self, terms: Terms) -> list[Decisions]:
        latest = self._latest
        if latest is None or latest[0] != terms.noise:
            jobs = decide(self._frame_of, terms)
            latest = self._latest = terms.noise, [sharing.shareable(job) for job in jobs]
        return latest[1]

    def check_units(self, pixels: Array) -> None:
        own = self.given.dtype
        if range_of(pixels.dtype, None) == range_of(own, None):
            return
        spread = float(np.nanmax(pixels)) - float(np.nanmin(pixels))
        if 0 < spread < np.inf and not 1 / _OTHER_UNITS < spread / self._spread < _OTHER_UNITS:
            raise ValueError(
                f"image is {pixels.dtype} and spans {spread:.3g}, but like is {own} and spans "
                f"{self._spread:.3g}; give both in the same units"
            )

    def jobs(self, frame_of: FrameOf, terms: Terms) -> Iterator[Job]:
        for shared in self._decisions(terms):
            frame = frame_of(shared.channels)
            if sharing.describes(shared, frame):
                yield sharing.for_frame(shared, frame, terms)
                continue
            for some, decisions in sharing.decided_anew(shared, frame, terms):
                yield sharing.for_frame(decisions, frame.part(some, terms.threads), terms)
