"""Time by size: at those of Cao et al.'s Table 1, a pixel, and on two threads."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import lqdeconv as lq

from .report import Row, Settings, Table, figure
from .timing import race
from .workloads import case_of_size, check_same, six_step_plan

PAPER_BETAS = tuple(2 ** (i / 2) for i in range(17))
# Seconds for q = 2/3 and a 19 x 19 kernel, in MATLAB on the authors' 2.51 GHz dual core.
PAPER_SECONDS = {
    256: 0.2278,
    512: 1.1865,
    1024: 4.4434,
    2048: 17.0195,
    3000: 34.4123,
    3500: 46.8686,
    4000: 60.7211,
}


def run(settings: Settings) -> Iterator[Table]:
    sides = settings.pick(list(PAPER_SECONDS), [256])
    yield Table("Whole calls, in ms", [at_size(settings, side) for side in sides])
    yield Table("Time per pixel of the default call", list(scaling(settings)))
    yield Table("Speed-up of two threads over one", list(two_threads(settings)))


def at_size(settings: Settings, side: int) -> Row:
    case = case_of_size(settings, (side, side))
    restore = partial(lq.deconvolve, case.observed, case.psf)
    paper = lq.HalfQuadratic(lq.Lq(2 / 3), fidelity=2000, betas=PAPER_BETAS)
    contenders = {
        "fast": restore,
        "Algorithm 1, 17 betas": partial(restore, paper, boundary="taper"),
    }
    times = race(contenders, settings.budget / 2)
    for name, answer in times.answers.items():
        case.check_restored(f"{name} at {side}²", answer)
    return {
        "size": f"{side}²",
        **{name: 1e3 * times.seconds(name) for name in contenders},
        "Cao et al., on their machine": 1e3 * PAPER_SECONDS[side],
    }


def scaling(settings: Settings) -> Iterator[Row]:
    """Each size races the smallest, so that drift cancels; the odd sizes are primes."""
    base, *sides = settings.pick((1024, 1031, 2048, 2053, 4096, 4099, 8191, 8192), (128, 131, 256))
    small = case_of_size(settings, (base, base))
    costs = {base: 1.0}
    for side in sides:
        case = case_of_size(settings, (side, side))
        contenders = {
            "small": partial(lq.deconvolve, small.observed, small.psf),
            "large": partial(lq.deconvolve, case.observed, case.psf),
        }
        times = race(contenders, settings.budget / 2)
        case.check_restored(f"deconvolve at {side}²", times.answers["large"])
        costs[side] = times.ratio("large", "small") * (base / side) ** 2
    detail = ", ".join(f"{side}²: {cost:.2f}" for side, cost in costs.items())
    spread = max(costs.values()) / min(costs.values())
    yield figure("dearest size over cheapest", spread, detail)


def two_threads(settings: Settings) -> Iterator[Row]:
    for side in settings.pick((64, 128, 256, 512, 1024, 2048), (64, 128)):
        case = case_of_size(settings, (side, side))
        whole = partial(lq.deconvolve, case.observed, case.psf)
        plans = {f"Plan {n}": six_step_plan(case.observed, case.psf, n) for n in (1, 2)}
        calls = {f"deconvolve {n}": partial(whole, threads=n) for n in (1, 2)}
        times = race({**plans, **calls}, settings.budget * (2 if side >= 1024 else 0.5))
        for kind in ("Plan", "deconvolve"):
            one, two = f"{kind} 1", f"{kind} 2"
            check_same(f"{kind} on two threads", times.answers[two], times.answers[one])
            yield figure(f"{side}², {kind}", times.ratio(one, two), times.versus(two, one))
