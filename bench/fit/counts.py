"""Fits the parameters of "counts" on generated scenes, and writes them to tuning.json.

    python -m bench.fit.counts --ndim 2

Each step moves the coefficients up the slope of one exposure's gain in dB (Adam, on differences).
It starts from the present table. Fit two axes first, then one and three.
"""

from __future__ import annotations

import argparse

import numpy as np

import lqdeconv as lq
from lqdeconv._methods.counts import CountedLucy, RoutedCounts
from lqdeconv._survey import tuning

from ..scenes import Array
from .exposures import Exposure, random_exposure
from .presets import nudged, save

_METHODS = {"counts": RoutedCounts(), "counted-lucy": CountedLucy()}
_NUDGE = 0.3
# What doubling the iterations must gain, in dB, by the number of axes.
_PRICE_OF_TIME = {1: 0.05, 2: 0.08, 3: 0.15}
# The last features are 0 for a plane, so they are fitted afterwards and alone.
_FREE = {2: np.s_[:-12], 1: np.s_[-12:-6], 3: np.s_[-6:]}


def slopes(table: str, case: Exposure, rng: np.random.Generator) -> tuple[Array, float]:
    """The slope of the gain along each coefficient, and the gain."""
    plan, keys = (
        lq.Plan(case.observed.shape, case.psf, _METHODS[table], threads=1),
        tuning.table()[table],
    )
    seen: list[Array] = []

    def gain(nudges: dict[str, float]) -> float:
        with nudged(table, {key: np.array([by]) for key, by in nudges.items()}, seen):
            return case.gain(plan(case.observed))

    plain, steps = gain({}), rng.choice([-_NUDGE, _NUDGE], len(keys))
    rises = np.array([gain({key: by}) - plain for key, by in zip(keys, steps, strict=True)]) / steps
    rises *= 2 if plain < 1.5 else 1  # the worst cases count most
    if rises[0]:  # unless the count is at a limit
        rises[0] -= _PRICE_OF_TIME[case.psf.ndim] / np.log(2)
    return np.outer(np.clip(rises, -3, 3), seen[0][0]), plain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--table", choices=_METHODS, default="counts")
    parser.add_argument("--ndim", type=int, choices=_FREE, default=2)
    parser.add_argument("--steps", type=int, default=1200)
    parser.add_argument("--rate", type=float, default=0.04)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng, entries = np.random.default_rng(args.seed), tuning.table()[args.table]
    coefficients, free = np.array(list(entries.values()), float), np.s_[:, _FREE[args.ndim]]
    mean, square, gains = 0 * coefficients, 0 * coefficients, []
    for step in range(1, args.steps + 1):
        case = random_exposure(rng, args.ndim)
        if args.table != "counts":  # it needs a true zero
            offset = rng.choice([0, 100]) - case.observed.min() * rng.uniform(1, 2)
            case = case._replace(
                truth=case.truth + offset, observed=case.observed + offset, sky=offset
            )
        slope, gain = slopes(args.table, case, rng)
        mean += 0.2 * (slope - mean)
        square += max(0.01, 1 / step) * (slope**2 - square)
        rate = args.rate * (1 - step / (args.steps + 1))
        coefficients[free] += rate * (mean / (np.sqrt(square) + 0.02))[free]
        entries.update(zip(entries, coefficients.tolist(), strict=True))
        gains.append(gain)
        if step % 100 == 0:
            print(
                f"{step}: mean {np.mean(gains[-100:]):.2f} dB, worst {min(gains[-100:]):.2f}",
                flush=True,
            )
    save(args.table, entries)


if __name__ == "__main__":
    main()
