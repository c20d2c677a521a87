"""Fits the positive fields of a dataclass by stochastic ascent."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

_NUDGE = 0.2

Score = Callable[[Any], float]


def arguments(description: str, steps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("folder", help="sharp colour photographs, at least 300 pixels a side")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--rate", type=float, default=0.06)
    parser.add_argument("--seed", type=int, default=0)
    return parser


def ascend(
    start: Any, draw: Callable[[np.random.Generator], Score], args: argparse.Namespace
) -> None:
    """Print the fields that raise the scores of randomly drawn cases: Adam on their logarithms."""
    rng, names = np.random.default_rng(args.seed), list(asdict(start))
    logs = np.log(list(asdict(start).values()))
    mean, square = 0 * logs, 0 * logs

    def at(point: Any) -> Any:
        values = (float(f"{value:.3g}") for value in np.exp(point))
        return replace(start, **dict(zip(names, values, strict=True)))

    for step in range(1, args.steps + 1):
        score = draw(rng)
        rises = [score(at(logs + by)) - score(at(logs - by)) for by in _NUDGE * np.eye(len(logs))]
        slope = np.clip(np.array(rises) / (2 * _NUDGE), -2, 2)
        mean += 0.2 * (slope - mean)
        square += max(0.02, 1 / step) * (slope**2 - square)
        logs += args.rate * (1 - step / (args.steps + 1)) * mean / (np.sqrt(square) + 0.005)
    print(at(logs))
