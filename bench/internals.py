"""Where the time goes: each SIMD level, and the share spent inside FFTW."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from statistics import median
from typing import Any
from unittest import mock

import numpy as np

import lqdeconv as lq
from lqdeconv import reference
from lqdeconv._fourier import strips

from . import probes
from .report import Row, Settings, Table, WrongAnswerError
from .timing import race
from .workloads import SIX_STEPS, case_of_size, check_same, six_step_plan

# Repeats for each request, enough to hide the trip to the other process.
JOBS = {"threshold": 50, "plan": 1, "best": 1}


def run(settings: Settings) -> Iterator[Table]:
    side = settings.pick(1024, 128)
    title = f"SIMD levels at {side}² on 1 thread: ns a pixel, and speed-up over the baseline"
    yield Table(title, simd_levels(settings, side))
    yield Table("Share of the time inside FFTW, on 1 thread", list(fftw_shares(settings)))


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
            case.check_restored(f"best on {level}", answers["best"])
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


def fftw_shares(settings: Settings) -> Iterator[Row]:
    for side in settings.pick((512, 2048), (128,)):
        case = case_of_size(settings, (side, side))
        plan = six_step_plan(case.observed, case.psf, threads=1)
        whole = partial(lq.deconvolve, case.observed, case.psf, threads=1)
        check_same("Plan", plan(), reference.deconvolve(case.observed, case.psf, SIX_STEPS))
        case.check_restored("fast", whole())
        yield {
            "size": f"{side}²",
            "reused Plan, %": median(_fftw_percentage(plan) for _ in range(7)),
            "whole default call, %": median(_fftw_percentage(whole) for _ in range(7)),
        }


def _fftw_percentage(call: Callable[[], object]) -> float:
    execute, inside = strips.execute, []

    def timed(*plan: Any) -> None:
        start = time.perf_counter()
        execute(*plan)
        inside.append(time.perf_counter() - start)

    with mock.patch.object(strips, "execute", timed):
        start = time.perf_counter()
        call()
        total = time.perf_counter() - start
    if not inside:
        raise WrongAnswerError("no FFTW call went through strips.execute")
    return 100 * sum(inside) / total
