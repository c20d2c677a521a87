"""What was decided about a frame: plain data, which tiles and the frames of a video can share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .._methods import Method
from .._steps.border import Border
from .._steps.clearing import NO_BARS, Bars, Cleared
from .._steps.halving import Halves
from .._survey.statistics import Survey

Channels = slice | list[int]  # a slice where that will do, since it takes no copy


def channels_of(numbers: list[int]) -> Channels:
    is_run = numbers[-1] - numbers[0] + 1 == len(numbers)
    return slice(numbers[0], numbers[-1] + 1) if is_run else numbers


def numbers_of(channels: Channels, count: int) -> list[int]:
    return list(range(count)[channels]) if isinstance(channels, slice) else channels


@dataclass(frozen=True)
class Halving:
    """How a frame is split into `Halves`."""

    keeps_first: bool  # channel whole
    coarse: Survey
    further: Halving | None


@dataclass(frozen=True)
class Decisions:
    """For channels that are restored together."""

    channels: Channels
    blur: int  # its place among the call's
    method: Method
    survey: Survey
    border: Border
    bars: Bars = NO_BARS
    has_corners: bool = False
    halving: Halving | None = None


class Job(NamedTuple):
    """Decisions, and the pixels that they leave to be restored."""

    decisions: Decisions
    cleared: Cleared
    halves: Halves | None = None
