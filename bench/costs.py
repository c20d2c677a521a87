"""What the trained presets cost in time and memory, on plain frames and on awkward ones."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import lqdeconv as lq

from . import probes
from .report import Row, Settings, Table, figure
from .scikit import WIENER, against_scikit_image
from .spoilings import with_bars, with_lights
from .timing import Call, race
from .workloads import THREADS, Case, case_of_size, reused_plan


def run(settings: Settings) -> Iterator[Table]:
    sides = settings.pick((512, 2048), (256,))
    cases = [case_of_size(settings, (side, side)) for side in sides]
    colour = case_of_size(settings, settings.pick((1024, 1024), (128, 128)), colour=True)
    rows = [row for case in (*cases, colour) for row in over_lq(settings, case)]
    yield Table('Time of "fast" over that of "lq"', rows)
    row = against_scikit_image(settings, '"best"', cases[-1], "best", WIENER, speed_up=False)
    yield Table("Time of a whole call over that of scikit-image's Wiener filter, unpadded", [row])
    title = f"Memory beyond input and output at {sides[-1]}², in bytes a pixel"
    yield Table(title, list(memory(cases[-1])))
    rows = [row for case in cases for row in over_plain(settings, case)]
    yield Table('Time of a whole "fast" call over that on the plain frame', rows)


def over_lq(settings: Settings, case: Case) -> Iterator[Row]:
    whole = partial(lq.deconvolve, case.observed, case.psf, threads=THREADS)
    size = f"{len(case.truth)}²" + (" colour" if case.truth.ndim == 3 else "")
    plan = partial(reused_plan, case.observed, case.psf)
    kinds: dict[str, dict[str, Call]] = {
        "whole call": {name: partial(whole, name) for name in ("fast", "lq")},
        "reused Plan": {name: plan(name) for name in ("fast", "lq")},
    }
    for kind, calls in kinds.items():
        times = race(calls, settings.budget / 2)
        fast, old = (case.check_restored(name, times.answers[name]) for name in calls)
        detail = f"{times.versus('fast', 'lq')}, {fast:.1f} dB to {old:.1f}"
        yield figure(f"{size}, {kind}", times.ratio("fast", "lq"), detail)


def awkward(plain: Case) -> dict[str, Case]:
    return {"clipped lights": with_lights(plain, seed=0), "black bars": with_bars(plain, 0.12)}


def over_plain(settings: Settings, plain: Case) -> Iterator[Row]:
    cases = {"plain": plain, **awkward(plain)}
    restore = partial(lq.deconvolve, psf=plain.psf, threads=THREADS)
    times = race({name: partial(restore, c.observed) for name, c in cases.items()}, settings.budget)
    for name, case in cases.items():
        gain = case.check_restored(name, times.answers[name]) - case.score(case.observed)
        if case is not plain:
            detail = f"{times.versus(name, 'plain')}, gains {gain:.1f} dB"
            yield figure(f"{len(plain.truth)}², {name}", times.ratio(name, "plain"), detail)


def memory(plain: Case) -> Iterator[Row]:
    for label, case, method, reused in (
        *(("whole call", plain, method, False) for method in ("fast", "lq", "best")),
        ("reused Plan with out=", plain, "fast", True),
        *((name, case, "fast", False) for name, case in awkward(plain).items()),
    ):
        with probes.fresh_process() as process:
            probe = process.submit(probes.peak_memory, case.observed, case.psf, method, reused)
            peak, result = probe.result()
        case.check_restored(f"{method}, {label}", result)
        yield figure(f'"{method}", {label}', peak / result.size, f"{peak / 1e6:.2f} MB")
