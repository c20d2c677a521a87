"""Gathers the evidence for candidates, on one level of a pyramid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from . import blur as blurs
from .blur import NO_BLUR, Blur
from .coding import Coder
from .dips import Dips, Match
from .grid import Grid
from .regions import Pyramid, Region
from .ringing import overshoot
from .verdict import Evidence

# Wide blurs show in reduced copies, which are made while they have this many pixels each way.
_LEAST_REDUCED_SIDE = 128
_REDUCTIONS = (1, 2, 4)
_SMEARS = 3  # The best may be the scene's own period, such as a code's cells.
_SAME_SMEAR = 0.1  # two smears whose ends are closer than this share of their length are one
_HOPELESS = 0.2  # a shape whose dips are this far behind another's is not worth weighing
# The wrong curve fills a blur's dips. Undoing a camera's gamma raises their correlation by more
# than this where it is right, and mostly lowers it where the values were proportional to light.
_LINEAR_MARGIN = 0.03


class Judge:
    """With `decodes`, it also reads the picture as light that a camera's gamma has encoded."""

    def __init__(self, levels: Pyramid, scale: float = 1.0, *, decodes: bool = False) -> None:
        self._readings = [_Reading(levels, scale)]
        if decodes and all(math.isfinite(region.darkest) for region in levels.at(1)):
            light = Pyramid([region.decoded() for region in levels.at(1)])
            self._readings.append(_Reading(light, scale))

    def shapes(self, longest: float) -> list[Blur]:
        """The disk and the smears that are worth weighing, each kind with its best first."""
        disks, smears = self._disks(longest), self._smears(longest)
        least = max((match.dips for match in (*disks, *smears)), default=0) - _HOPELESS
        found = [blurs.disk(m.extent) for m in disks if m.dips > least]
        return found + [blurs.smear(m.extent, m.angle) for m in smears if m.dips > least]

    def shapes_like(self, blur: Blur, longest: float) -> list[Blur]:
        """Those of its kind, which are none for a path."""
        if blur.kind == "disk":
            return [blurs.disk(m.extent) for m in self._disks(longest)]
        if blur.kind == "smear":
            return [blurs.smear(m.extent, m.angle) for m in self._smears(longest)]
        return []

    def _disks(self, longest: float) -> list[Match]:
        """The best, if there is room for any."""
        found = ((dips.disk(longest / factor), factor) for factor, dips in self._spectra())
        return sorted(match.enlarged(factor) for match, factor in found if match)[-1:]

    def _smears(self, longest: float) -> list[Match]:
        """The best few that beat chance."""
        found: list[Match] = []
        for factor, dips in self._spectra():
            found += [m.enlarged(factor) for m in dips.smears(longest / factor) if m.dips > 0]
        distinct: list[Match] = []
        for match in sorted(found, reverse=True):
            if all(match.distance(other) > _SAME_SMEAR * match.extent for other in distinct):
                distinct.append(match)
        return distinct[:_SMEARS]

    def _spectra(self) -> list[tuple[int, Dips]]:
        return [each for reading in self._readings for each in reading.dips.items()]

    def dips(self, blur: Blur) -> float:
        return max(reading.dips_of(blur) for reading in self._readings)

    def weigh(self, candidates: Sequence[Blur]) -> list[Evidence]:
        """Each in the reading that suits it."""
        frame = self._readings[0].regions[0].pixels.shape
        grid = Grid(frame, max(len(blur.taps) for blur in candidates))
        coders: dict[bool, tuple[Coder, float]] = {}
        evidence = []
        for blur in candidates:
            has_dips = blur.kind not in ("none", "soft")
            dips = [reading.dips_of(blur) if has_dips else 0.0 for reading in self._readings]
            linear = dips[-1] > dips[0] + _LINEAR_MARGIN
            regions = self._readings[linear].regions
            if linear not in coders:
                coder = Coder(regions, grid)
                coders[linear] = coder, coder.length(NO_BLUR.taps)
            coder, unblurred = coders[linear]
            saving = 0.0 if blur.kind == "none" else unblurred - coder.length(blur.taps)
            rings = overshoot(regions, grid, blur.taps) if has_dips else 0.0
            evidence.append(Evidence(replace(blur, linear=linear), dips[linear], saving, rings))
        return evidence


class _Reading:
    """The picture under one curve."""

    def __init__(self, levels: Pyramid, scale: float) -> None:
        self.regions: Sequence[Region] = levels.at(scale)
        self.dips = {
            factor: Dips([region.pixels for region in levels.at(scale / factor)])
            for factor in _REDUCTIONS
            if factor == 1 or levels.shortest_side * scale >= factor * _LEAST_REDUCED_SIDE
        }

    def dips_of(self, blur: Blur) -> float:
        return max(dips.of(blur.taps, factor) for factor, dips in self.dips.items())
