"""Interleaved timing, for machines whose speed drifts from one second to the next."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any

SHORTEST_SAMPLE = 0.01  # seconds; quicker calls are repeated to fill it
FEWEST_ROUNDS, MOST_ROUNDS = 3, 41


@dataclass(frozen=True)
class Race:
    """The seconds that each contender took in each round, and what it returned."""

    rounds: dict[str, list[float]]
    answers: dict[str, Any]

    def seconds(self, name: str) -> float:
        """The median time of one call."""
        return median(self.rounds[name])

    def ratio(self, name: str, other: str) -> float:
        """The median over the rounds of `name`'s time divided by `other`'s."""
        return median(a / b for a, b in zip(self.rounds[name], self.rounds[other], strict=True))


def race(contenders: Mapping[str, Callable[[], Any]], budget: float = 2.0) -> Race:
    """Call the contenders in turn, round after round, for about `budget` seconds.

    A first round warms up, supplies the answers and is not counted. The order is reversed each
    round, so that neither a drift nor the state of the cache favours one side.
    """
    answers, repeats = {}, {}
    for name, call in contenders.items():
        start = time.perf_counter()
        answers[name] = call()
        repeats[name] = math.ceil(SHORTEST_SAMPLE / max(time.perf_counter() - start, 1e-6))

    rounds: dict[str, list[float]] = {name: [] for name in contenders}
    order = list(contenders)
    deadline = time.perf_counter() + budget
    for done in range(MOST_ROUNDS):
        if done >= FEWEST_ROUNDS and time.perf_counter() > deadline:
            break
        for name in order:
            start = time.perf_counter()
            for _ in range(repeats[name]):
                contenders[name]()
            rounds[name].append((time.perf_counter() - start) / repeats[name])
        order.reverse()
    return Race(rounds, answers)
