"""Gathers the evidence for candidates, on one level of a pyramid."""

from __future__ import annotations

from collections.abc import Sequence

from . import blur as blurs
from .blur import Blur
from .coding import Coder
from .dips import Dips
from .grid import Grid
from .regions import Pyramid
from .ringing import overshoot
from .verdict import Evidence

# Wide blurs show in reduced copies, which are made while they have this many pixels each way.
_LEAST_REDUCED_SIDE = 128
_REDUCTIONS = (1, 2, 4)
_SMEARS = 3  # The best may be the scene's own period, such as a code's cells.
_SAME_SMEAR = 0.1  # two smears whose ends are closer than this share of their length are one


class Judge:
    def __init__(self, levels: Pyramid, scale: float = 1.0) -> None:
        self._regions = levels.at(scale)
        side = levels.shortest_side * scale
        self._dips = {
            factor: Dips([region.pixels for region in levels.at(scale / factor)])
            for factor in _REDUCTIONS
            if factor == 1 or side >= factor * _LEAST_REDUCED_SIDE
        }

    def shapes(self, longest: float) -> list[Blur]:
        """The disk whose dips match best, and the smears that beat chance, the best first."""
        disks, smears = [], []
        for factor, dips in self._dips.items():
            disks += [m.enlarged(factor) for m in dips.disks(longest / factor) ]
            smears += [m.enlarged(factor) for m in dips.smears(longest / factor) if m.dips > 0]
        distinct = []
        for match in sorted(smears, reverse=True):
            if all(match.distance(other) > _SAME_SMEAR * match.extent for other in distinct):
                distinct.append(match)
        found = [blurs.smear(match.extent, match.angle) for match in distinct[:_SMEARS]]
        return [blurs.disk(max(disks).extent), *found] if disks else found

    def dips(self, blur: Blur) -> float:
        return max(each.of(blur.taps, factor) for factor, each in self._dips.items())

    def weigh(self, candidates: Sequence[Blur]) -> list[Evidence]:
        """The savings of one call share their constant."""
        grid = Grid(self._regions[0].pixels.shape, max(len(blur.taps) for blur in candidates))
        coder, evidence = Coder(self._regions, grid), []
        for blur in candidates:
            dips = rings = 0.0
            if blur.kind not in ("none", "soft"):
                dips, rings = self.dips(blur), overshoot(self._regions, grid, blur.taps)
            evidence.append(Evidence(blur, dips, -coder.length(blur.taps), rings))
        return evidence
