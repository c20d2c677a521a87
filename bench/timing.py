"""Interleaved timing, for machines whose speed drifts from one second to the next."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from statistics import median
from typing import Any

SHORTEST_SAMPLE = 0.01  # seconds; quicker calls are repeated to fill it
LONGEST_WARM_UP = 0.2  # seconds; a first call's set-up is a small part of anything longer
FEWEST_ROUNDS, MOST_ROUNDS = 3, 41

Call = Callable[[], Any]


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

    def versus(self, name: str, other: str) -> str:
        """Both times, to print beside their ratio."""
        times = (1e3 * self.seconds(each) for each in (name, other))
        return " ms to ".join(f"{ms:.0f}" if ms >= 100 else f"{ms:.3g}" for ms in times)


def race(
    contenders: Mapping[str, Call],
    budget: float = 2.0,
    conditions: Mapping[str, Callable[[], AbstractContextManager[object]]] | None = None,
) -> Race:
    """Call the contenders in turn, round after round, for about `budget` seconds.

    A first round warms up, supplies the answers and is not counted. The order is reversed each
    round, so that neither a drift nor the state of the cache favours one side. A contender that
    is named in `conditions` runs inside that context, whose entry and exit are not timed.
    """

    def sample(name: str, repeats: int = 1) -> tuple[float, Any]:
        with (conditions or {}).get(name, nullcontext)():
            return _timed(contenders[name], repeats)

    answers, repeats = {}, {}
    for name in contenders:
        seconds, answers[name] = sample(name)
        if seconds < LONGEST_WARM_UP:
            seconds = sample(name)[0]
        repeats[name] = math.ceil(SHORTEST_SAMPLE / max(seconds, 1e-6))

    rounds: dict[str, list[float]] = {name: [] for name in contenders}
    order = list(contenders)
    deadline = time.perf_counter() + budget
    for done in range(MOST_ROUNDS):
        if done >= FEWEST_ROUNDS and time.perf_counter() > deadline:
            break
        for name in order:
            rounds[name].append(sample(name, repeats[name])[0])
        order.reverse()
    return Race(rounds, answers)


def race_once(contenders: Mapping[str, Call], slow: str) -> Race:
    """For a contender that is too slow to repeat: the others run just before it and just after."""
    others = {name: call for name, call in contenders.items() if name != slow}
    answers = {name: call() for name, call in others.items()}
    before = {name: _timed(call)[0] for name, call in others.items()}
    seconds, answers[slow] = _timed(contenders[slow])
    rounds = {name: [before[name], _timed(call)[0]] for name, call in others.items()}
    return Race(rounds | {slow: [seconds, seconds]}, answers)


def _timed(call: Call, repeats: int = 1) -> tuple[float, Any]:
    start = time.perf_counter()
    for _ in range(repeats - 1):
        call()
    answer = call()
    return (time.perf_counter() - start) / repeats, answer
