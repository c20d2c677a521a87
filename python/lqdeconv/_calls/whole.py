"""Takes a frame that is all in memory through its route."""

from __future__ import annotations

import functools
from typing import NamedTuple

from .._base.checks import Array
from .progress import Reporter
from .setup import Setup


class Outcome(NamedTuple):
    noise: float
    route: str


def restore_whole(
    setup: Setup,
    pixels: Array,
    trusted: Array | None,
    noise: float | None,
    data_range: float,
    out: Array,
    report: Reporter,
) -> list[Outcome]:
    outcomes = []
    for channels, frame, blur in setup.parts(functools.partial(setup.frame, pixels, trusted)):
        for some, part, method in setup.routes(frame, blur):
            report.begin(len(part.pixels))
            survey = method._survey(part, blur, noise, setup.threads)
            setup.restore(part, survey, blur, data_range, out[channels][some], report, method)
            report(1)
            outcomes.append((survey, method._name))
    return outcomes
