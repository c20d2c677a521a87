"""A free path of unknown length: searches of several widths compete, and the best goes on."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from . import blur as blurs
from .alternation import Descent
from .blur import Blur
from .constants import Constants, Verdicts
from .judge import Judge
from .regions import Pyramid

# A wide search starts from a tiny picture, where it may take the scene's own shapes for blur; a
# narrow one cuts a long path off. So each is half as wide as the last, down to this radius.
_NARROWEST, _MOST_SEARCHES = 8, 4
_JUDGED_SCALE = 0.5
_LEAST_JUDGED_SIDE = 128  # pixels; a smaller picture's searches are judged at full size
_ROOM = 1.25  # a known path's window, over its own width


class PathFinder(NamedTuple):
    levels: Pyramid
    constants: Constants
    threads: int
    tick: Callable[[float], None]

    def find(self, most_radius: int, verdicts: Verdicts) -> Blur:
        """The path that the regions share, within `most_radius` of its centre."""
        radii = [most_radius]
        while radii[-1] // 2 >= _NARROWEST and len(radii) < _MOST_SEARCHES:
            radii.append(radii[-1] // 2)
        best, *others = descents = [self._descent(radius) for radius in radii]
        if others:
            scale = _JUDGED_SCALE if self.levels.shortest_side >= _LEAST_JUDGED_SIDE else 1.0
            paths = [blurs.shake(descent.advance(scale, self.tick)) for descent in descents]
            scores = [each.score(verdicts) for each in Judge(self.levels, scale).weigh(paths)]
            best = descents[scores.index(max(scores))]
        return blurs.shake(best.advance(1.0, self.tick))

    def refine(self, coarse: Blur, most_radius: int) -> Blur:
        """The path near a blur that is known on a grid half as fine."""
        descent = self._descent(min(room_for(coarse), most_radius))
        descent.resume_from(coarse.taps, 0.5)
        return blurs.shake(descent.advance(1.0, self.tick))

    def _descent(self, radius: int) -> Descent:
        return Descent(self.levels, radius, self.constants, self.threads)


def room_for(coarse: Blur) -> int:
    """The radius in which to look for a blur on a grid twice as fine."""
    return math.ceil(_ROOM * (len(coarse.taps) + 4))
