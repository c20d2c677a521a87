"""The quality and the time of every preset, told nothing but the image and the PSF."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import lqdeconv as lq
from lqdeconv._decide.presets import PRESETS

from .report import Settings, Table
from .timing import race
from .workloads import case_of_size, mean_psnr, quality_cases


def run(settings: Settings) -> Iterator[Table]:
    cases, side = quality_cases(settings), settings.pick(1024, 128)
    timed = case_of_size(settings, (side, side))
    calls = {name: partial(lq.deconvolve, timed.observed, timed.psf, name) for name in PRESETS}
    times = race(calls, 3 * settings.budget)
    blurred = mean_psnr(lambda image, psf: image, cases)
    rows = []
    for name in PRESETS:
        quality = mean_psnr(partial(lq.deconvolve, method=name), cases)
        rows.append(
            {
                "preset": name,
                "PSNR, dB": quality,
                "gain, dB": quality - blurred,
                f"ms at {side}²": 1e3 * times.seconds(name),
                "time over fast": times.ratio(name, "fast"),
            }
        )
    yield Table(f"Presets on {len(cases)} shaken photographs of {blurred:.2f} dB", rows)
