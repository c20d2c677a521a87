"""Quality beside the peers, on input that does not fit the model.

Each peer gets the padding, strength and number of iterations that score best on each suite, found
with the sharp originals in hand. The presets are told only the image and the PSF.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

import lqdeconv as lq

from .report import Row, Settings, Table
from .rivals import PADDINGS, RIVALS, Rival, untimed
from .scenes import Array, middle, photographs
from .spoilings import SUITES
from .workloads import Case, climb

SHOWN_PRESETS = ("fast", "best", "lq")
# The same iteration as scikit-image's, and five times as long to search.
LEFT_OUT = ("SimpleITK Richardson-Lucy",)
MOST_ITERATIONS = 64
WORTH_A_STEP = 0.02  # dB


def run(settings: Settings) -> Iterator[Table]:
    count, side = settings.pick((4, 256), (1, 112))
    photos = list(photographs(settings.data, colour=True).values())[:count]
    suites = {
        name: [spoil(middle(photo, side), number) for number, photo in enumerate(photos)]
        for name, spoil in SUITES.items()
    }
    means: list[Row] = []
    worst: list[Row] = []
    chosen: list[Row] = []

    def add(method: str, found: dict[str, list[float]]) -> None:
        means.append({"method": method} | {k: float(np.mean(v)) for k, v in found.items()})
        worst.append({"method": method} | {k: min(v) for k, v in found.items()})

    for preset in SHOWN_PRESETS:
        restore = partial(lq.deconvolve, method=preset)
        add(f'lqdeconv "{preset}"', {name: gains(restore, suites[name]) for name in suites})
    with untimed():
        for rival in (rival for rival in RIVALS if rival.name not in LEFT_OUT):
            best = {name: at_its_best(rival, suites[name], settings) for name in suites}
            add(rival.name, {name: found for name, (found, _) in best.items()})
            chosen.append({"method": rival.name} | {name: text for name, (_, text) in best.items()})
    yield Table(f"Mean gain over the input in dB, on {len(photos)} scenes of {side}²", means)
    yield Table("The least gain of any case, dB", worst)
    yield Table(f"The peers' padding, strength and iterations (at most {MOST_ITERATIONS})", chosen)


def gains(restore: Callable[[Array, Array], Array], cases: Sequence[Case]) -> list[float]:
    found = (c.score(restore(c.observed, c.psf)) - c.score(c.observed) for c in cases)
    return [-math.inf if math.isnan(gain) else gain for gain in found]


def at_its_best(rival: Rival, cases: Sequence[Case], settings: Settings) -> tuple[list[float], str]:
    """Its gains and its setting, which is climbed to one parameter at a time."""

    @cache
    def found(padding: str, strength: float, count: int) -> list[float]:
        restore = partial(rival.restore, padding=padding, strength=strength, iterations=count)
        return gains(restore, cases)

    def whole(count: float) -> int:
        return min(max(round(count), 1), settings.pick(MOST_ITERATIONS, 4))

    def score(padding: str, strength: float, count: float) -> float:
        # Rounded, so that a setting that is reached a second time is found in the cache.
        return float(np.mean(found(padding, float(f"{strength:.3g}"), whole(count))))

    strength, count, iterates = rival.strength, rival.iterations[0], len(rival.iterations) > 1
    padding = max(PADDINGS, key=lambda name: score(name, strength, count))
    for factor in settings.pick((2, 2**0.5), (4,)):
        if strength:
            along = partial(score, padding, count=count)
            strength = climb(along, strength, factor, WORTH_A_STEP)[0]
        if iterates:
            count = whole(climb(partial(score, padding, strength), count, factor, WORTH_A_STEP)[0])
    if not iterates:  # cheap enough to ask again, now that the strength is known
        padding = max(PADDINGS, key=lambda name: score(name, strength, count))
    strength = float(f"{strength:.3g}")
    setting = [padding, *([f"{strength:.2g}"] if strength else []), *([str(count)] * iterates)]
    return found(padding, strength, whole(count)), ", ".join(setting)
