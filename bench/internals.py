"""The kernels: what each SIMD level gives, and the threshold alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from itertools import product

import numpy as np

import lqdeconv as lq
from lqdeconv import reference

from . import probes
from .report import Row, Settings, Table, WrongAnswerError, figure
from .scenes import Array
from .timing import race
from .workloads import SIX_STEPS, case_of_size, check_same

# Repeats for each request, enough to hide the trip to the other process.
JOBS = {"threshold": 50, "plan": 1, "fast": 1, "best": 1}


def run(settings: Settings) -> Iterator[Table]:
    side = settings.pick(1024, 128)
    title = f"SIMD levels at {side}² on 1 thread: ns a pixel, and speed-up over the baseline"
    yield Table(title, simd_levels(settings, side))
    yield Table("The threshold alone, on 1 thread", list(thresholds(settings)))


def simd_levels(settings: Settings, side: int) -> list[Row]:
    """The level is fixed at import, so each has a process, and the processes take turns."""
    case = case_of_size(settings, (side, side))
    values = np.roll(case.truth, -1, 0) - case.truth
    expected = {
        "threshold": reference.threshold(values, 1 / 256, 2 / 3),
        "plan": reference.deconvolve(case.observed, case.psf, SIX_STEPS),
    }
    with ExitStack() as stack:
        processes = {}
        for level in lq.build_info()["simd_available"]:
            process = stack.enter_context(probes.fresh_process(LQDECONV_SIMD=level))
            used, answers = process.submit(
                probes.keep_jobs, case.observed, case.psf, values
            ).result()
            if used != level:
                raise WrongAnswerError(f"LQDECONV_SIMD={level} ran on {used}")
            for job, answer in expected.items():
                check_same(f"{job} on {level}", answers[job], answer)
            for preset in ("fast", "best"):
                case.check_restored(f"{preset} on {level}", answers[preset])
            processes[level] = process

        rows: list[Row] = [{"level": level} for level in processes]
        for job, repeats in JOBS.items():
            calls = {level: partial(_ask, process, job) for level, process in processes.items()}
            times = race(calls, settings.budget)
            for row in rows:
                row[job] = 1e9 * times.seconds(row["level"]) / repeats / side**2
                row[f"{job} speed-up"] = times.ratio("baseline", row["level"])
    return rows


def _ask(process: Executor, job: str) -> None:
    process.submit(probes.run_job, job, JOBS[job]).result()


def thresholds(settings: Settings) -> Iterator[Row]:
    """At the paper's last beta, on gradients, of which few survive, and on noise."""
    truth = case_of_size(settings, settings.pick((1024, 1024), (128, 128))).truth
    values, weight = np.roll(truth, -1, 0) - truth, 1 / 256

    def ours(q: float, given: Array = values) -> Callable[[], Array]:
        return partial(lq.threshold, given, weight, q, out=np.empty_like(given), threads=1)

    noise = np.random.default_rng(0).standard_normal(values.shape, np.float32)
    for (name, q), (kind, given) in product(
        (("1/2", 1 / 2), ("2/3", 2 / 3)), (("gradients", values), ("noise", noise))
    ):
        numpy = partial(reference.threshold, given, weight, q)
        times = race({"ours": ours(q, given), "numpy": numpy}, settings.budget / 2)
        check_same(f"threshold, q = {name}", times.answers["ours"], times.answers["numpy"], 1e-4)
        nanoseconds = [1e9 * times.seconds(side) / values.size for side in ("ours", "numpy")]
        detail = "{:.2f} ns a value to {:.1f}".format(*nanoseconds)
        speed_up = times.ratio("numpy", "ours")
        yield figure(f"q = {name}, {kind}: speed-up over NumPy", speed_up, detail)

    others = (0, 0.1, 0.3, 0.8, 0.95, 0.999, 1, 1.001, 1.2, 1.5, 1.9, 2)
    times = race({str(q): ours(q) for q in (1 / 2, 2 / 3, *others)}, settings.budget)
    for q in others:
        expected = reference.threshold(values, weight, q)
        check_same(f"threshold, q = {q}", times.answers[str(q)], expected, 1e-4)
    ratio, slowest = max((times.ratio(str(q), str(p)), q) for q in others for p in (1 / 2, 2 / 3))
    yield figure("other q: time over these", ratio, f"slowest at q = {slowest}")
