"""What deciding is told about a call."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._base.checks import Array
from .._methods import Method, Needs
from .._steps.frame import Frame
from .._steps.halving import Allocate
from .._survey.blur import Blur
from .._survey.statistics import Survey
from .glow import NO_LEAN
from .presets import Preset


class Terms(NamedTuple):
    preset: Preset
    needs: Needs  # the preset's
    blurs: Sequence[Blur]  # one for all channels, or one for each
    channels: int
    may_join: bool  # the channels
    boundary: str
    noise: float | None  # as the user gave it
    threads: int
    # Restores a small frame, for a preset that tries several methods.
    trial: Callable[[Method, Frame, Survey, Blur], Array]
    allocate: Allocate  # planes to work in
    varies: bool = False  # the blur does, and `blurs` holds the middle one
    lean: int = NO_LEAN  # the Way that most frames of its stack take
