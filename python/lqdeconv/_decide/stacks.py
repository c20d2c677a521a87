"""Which route do the frames of a stack lean to? A few of them vote, so that none flickers."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .frame import FrameOf
from .glow import glow_in
from .presets import Chooser
from .terms import Terms

_MOST_VOTERS = 5


def voters(stack: tuple[int, ...], terms: Terms) -> list[tuple[int, ...]]:
    """Indices into the stack, if the preset has a choice to make."""
    count = math.prod(stack)
    if count == 1 or not isinstance(terms.preset, Chooser) or terms.blurs[0].ndim == 1:
        return []
    places = np.linspace(0, count - 1, min(count, _MOST_VOTERS)).round().astype(int)
    return [tuple(map(int, np.unravel_index(place, stack))) for place in places]


def vote(frame_of: FrameOf, terms: Terms) -> int:
    try:
        frame = frame_of(slice(None if terms.may_join else 1))
    except ValueError:  # it has no usable pixels, which its own restoration will report
        return 0
    return 1 if glow_in(frame, terms.blurs[0]) else -1


def lean_of(votes: Iterable[int]) -> int:
    """For `Terms`. A tie goes to the route that does less harm where it is wrong."""
    cast = list(votes)
    return 0 if not any(cast) else 1 if sum(cast) > 0 else -1
