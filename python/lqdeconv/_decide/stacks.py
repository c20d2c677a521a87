"""Which route do the frames of a stack lean to? A few of them vote, so that none flickers."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .frame import FrameOf
from .glow import NO_LEAN, glow_in, way_to_count
from .presets import Chooser
from .routes import is_named_counts
from .terms import Terms

_MOST_VOTERS = 5


def voters(stack: tuple[int, ...], terms: Terms) -> list[tuple[int, ...]]:
    """Indices into the stack, if the preset has a choice to make."""
    count = math.prod(stack)
    chooses = isinstance(terms.preset, Chooser) or is_named_counts(terms.preset)
    if count == 1 or not chooses or terms.blurs[0].ndim == 1:
        return []
    places = np.linspace(0, count - 1, min(count, _MOST_VOTERS)).round().astype(int)
    return [tuple(map(int, np.unravel_index(place, stack))) for place in places]


def vote(frame_of: FrameOf, terms: Terms) -> int:
    try:
        frame = frame_of(slice(None if terms.may_join else 1))
    except ValueError:  # it has no usable pixels, which its own restoration will report
        return NO_LEAN
    if isinstance(terms.preset, Chooser):
        return glow_in(frame, terms.blurs[0]).way
    return way_to_count(frame, terms.blurs[0])


def lean_of(votes: Iterable[int]) -> int:
    """For `Terms`. A tie goes to the way that does less harm where it is wrong."""
    cast = sorted(way for way in votes if way != NO_LEAN)
    return int(cast[(len(cast) - 1) // 2]) if cast else NO_LEAN
