"""From the whole picture, small, to windows on it at full size; the best candidate goes on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..._base.checks import Array
from ..._base.machine import require_memory
from . import blur as blurs
from .blur import NO_BLUR, Blur
from .constants import Constants, Verdicts
from .judge import Judge
from .paths import PathFinder, room_for
from .regions import Pyramid, read_regions
from .softness import added_sigma, softness
from .verdict import Trial
from .windows import WHOLE_AREA, choose_windows

_CONSTANTS, _VERDICTS = Constants(), Verdicts()
_BYTES_PER_PIXEL = 200  # of a reduced window, margins included; each channel adds 40
# A picture is not reduced so far that its shorter side, or the bound's radius, falls below these.
_LEAST_REDUCED_SIDE, _LEAST_REDUCED_RADIUS = 128, 12
# A blur's spread, in reduced pixels. Under the first, a finer level may find quite another blur,
# and looks afresh within the radius below. Over the second, it would add no detail.
_CLEAR_SPREAD, _RESOLVED_SPREAD = 2.0, 16.0
_FRESH_RADIUS = 20
# A finer level's windows may hold mostly grain, and then give a stump of the path. A form of the
# same blur has a spread within this factor.
_SAME_SPREAD = 1.2
_ROUNDS = 20.0  # about the work of a level, in rounds at its full size


@dataclass(frozen=True)
class Search:
    """Of checked (channel, y, x) pixels, for a blur within `radius` of its centre."""

    pixels: Array
    trusted: Array | None
    radius: int
    threads: int = 1
    report: Callable[[float], None] = lambda _: None

    def run(self) -> Blur | None:
        """None if the picture has no edges to tell by."""
        factors = self._factors()
        known: Blur | None = None  # on the grid of the level before
        for index, factor in enumerate(factors):
            tick = self._ticker(index / len(factors), 1 / len(factors))
            if known is not None and known.spread > _CLEAR_SPREAD:
                known = self._refined(known, factor, tick)
            else:
                radius = self.radius // factor
                trial = self.trial(factor, min(radius, _FRESH_RADIUS) if known else radius, tick)
                known = trial.verdict(_VERDICTS) if trial else known and known.scaled(2)
            if known is not None and known.spread > _RESOLVED_SPREAD:
                break
        self.report(1.0)
        return known and known.scaled(factor).within(self.radius)

    def trial(self, factor: int, radius: int, tick: Callable[[float], None]) -> Trial | None:
        """Every kind of candidate, on the picture reduced by `factor`."""
        levels = self.levels(factor, radius)
        if levels is None:
            return None
        images = [region.pixels for region in levels.at(1)]
        sigma = softness(images)
        finder = PathFinder(levels, _CONSTANTS, self.threads, tick)
        judge = Judge(levels, decodes=True)
        paths, shapes = [finder.find(radius, _VERDICTS)], judge.shapes(2 * radius + 1)
        # The free search has missed a smear, which may be a little bent or uneven.
        smear = next((shape for shape in shapes if shape.kind == "smear"), None)
        if smear and judge.dips(smear) > max(judge.dips(paths[0]), _VERDICTS.sharp_dips):
            paths.append(finder.refine(smear.scaled(0.5), radius))
        candidates = [NO_BLUR, blurs.soft(added_sigma(sigma)), *paths, *shapes]
        return Trial(judge.weigh(candidates), sigma, softness(images, paths[0].axis))

    def _refined(self, coarse: Blur, factor: int, tick: Callable[[float], None]) -> Blur:
        """The blur is not in doubt, so it only meets more exact forms of itself."""
        radius = min(room_for(coarse), self.radius // factor)
        inherited, levels = coarse.scaled(2), self.levels(factor, radius)
        if levels is None or coarse.kind == "soft":
            return inherited
        judge = Judge(levels, decodes=True)
        rivals = judge.shapes_like(coarse, 2 * radius + 1)
        if coarse.kind != "disk":
            finder = PathFinder(levels, _CONSTANTS, self.threads, tick)
            rivals.append(finder.refine(coarse, radius))
        alike = [r for r in rivals if 1 / _SAME_SPREAD < r.spread / inherited.spread < _SAME_SPREAD]
        if not alike:
            return inherited
        return max(judge.weigh([inherited, *alike]), key=lambda e: e.score(_VERDICTS)).blur

    def levels(self, factor: int, radius: int) -> Pyramid | None:
        size = 2 * radius + 1
        windows = choose_windows(self.pixels, self.trusted, factor, size)
        area = sum(self.pixels[0][window].size for window in windows) // factor**2
        require_memory(area * (_BYTES_PER_PIXEL + 40 * len(self.pixels)))
        regions = read_regions(self.pixels, self.trusted, windows, factor, size)
        return Pyramid(regions) if regions else None

    def _factors(self) -> list[int]:
        """Each level's reduction, halving down to 1."""
        _, height, width = self.pixels.shape
        most = min(min(height, width) / _LEAST_REDUCED_SIDE, self.radius / _LEAST_REDUCED_RADIUS)
        factors = [1]
        while height * width > WHOLE_AREA * factors[0] ** 2 and 2 * factors[0] <= most:
            factors.insert(0, 2 * factors[0])
        return factors

    def _ticker(self, start: float, share: float) -> Callable[[float], None]:
        done = 0.0

        def tick(rounds: float) -> None:
            nonlocal done
            done += rounds
            self.report(start + 0.9 * share * min(done / _ROUNDS, 1))

        return tick
