"""Times at the sizes of Cao et al.'s Table 1, and frames a second on colour video."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import lqdeconv as lq

from .report import Row, Settings, Table
from .timing import race
from .workloads import NOISE, case_of_size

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
    yield Table("Colour video: 8-bit frames through a reused Plan", list(video(settings)))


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


def video(settings: Settings) -> Iterator[Row]:
    rows, columns = settings.pick((1080, 1920), (216, 384))
    case = case_of_size(settings, (rows, columns), colour=True)
    frame = np.rint(255 * case.observed).astype(np.uint8)
    plans = {
        name: lq.Plan(frame.shape, case.psf, name, noise=255 * NOISE)
        for name in ("wiener", "fast", "best")
    }
    calls = {name: partial(plan, frame, out=np.empty_like(frame)) for name, plan in plans.items()}
    times = race(calls, settings.budget)
    for name, answer in times.answers.items():
        yield {
            "preset": name,
            "frame": f"{columns}x{rows}",
            "frames a second": 1 / times.seconds(name),
            "PSNR, dB": case.check_restored(name, answer / 255),
        }
