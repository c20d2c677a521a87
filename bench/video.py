"""Frames a second on 1080p video, in grey and in colour."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .opencv import StoredFilter
from .report import Row, Settings, Table
from .timing import race
from .workloads import THREADS, case_of_size, reused_plan

SHOWN_PRESETS = ("tikhonov", "lq", "fast", "best")
PEER = "OpenCV, a stored filter"


def run(settings: Settings) -> Iterator[Table]:
    shape = settings.pick((1080, 1920), (216, 384))
    for kind in ("Grey", "Colour"):
        title = f"{kind} {shape[1]}x{shape[0]}, 8 bits, through a reused Plan on {THREADS} threads"
        yield Table(title, list(rates(settings, shape, kind == "Colour")))


def rates(settings: Settings, shape: tuple[int, int], colour: bool) -> Iterator[Row]:
    case = case_of_size(settings, shape, colour)
    frame = np.rint(255 * case.observed).astype(np.uint8)
    peer = StoredFilter(frame, case.psf)
    plans = {name: reused_plan(frame, case.psf, name) for name in SHOWN_PRESETS}
    times = race({PEER: peer, **plans}, 1.5 * settings.budget)
    peer.check(times.answers[PEER])
    for name, answer in times.answers.items():
        if name in plans:
            case.check_restored(name, answer / 255)
        yield {
            "method": name,
            "frames a second": 1 / times.seconds(name),
            "speed over OpenCV": times.ratio(PEER, name),
            "PSNR, dB": case.score(answer / 255),
        }
