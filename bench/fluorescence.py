"""The default call on a widefield stack, against scikit-image's Richardson-Lucy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import lqdeconv as lq

from .report import Settings, Table, WrongAnswerError
from .scikit import LUCY, with_workers
from .specimens import exposure
from .timing import race_once
from .workloads import THREADS

SPACING = (0.25, 0.1, 0.1)  # microns
PHOTONS, OFFSET, READ_NOISE = 1000, 100, 2


def run(settings: Settings) -> Iterator[Table]:
    shape, taps, steps = settings.pick(
        ((64, 256, 256), (31, 63, 63), 50), ((24, 64, 64), (11, 21, 21), 10)
    )
    psf = lq.psf.widefield(1.2, 0.52, SPACING, index=1.33, shape=taps).astype(np.float32)
    case = exposure(shape, SPACING, psf, PHOTONS, seed=0)
    noise = READ_NOISE * np.random.default_rng(0).standard_normal(shape, np.float32)
    stack = np.rint(PHOTONS * case.observed + OFFSET + noise)
    # scikit-image is told the camera's offset, which it needs taken away; lqdeconv is not.
    light, peer = np.maximum(stack - OFFSET, 0), f"scikit-image, {steps} steps"
    ours = partial(lq.deconvolve, stack, psf, threads=THREADS)
    contenders = {
        "lqdeconv, default": ours,
        peer: partial(with_workers, partial(LUCY, light, psf, steps)),
    }
    times = race_once(contenders, slow=peer)

    # scikit-image takes the outside for dark, which spoils the faces, so the middle is scored too.
    middle = replace(case, scored=tuple(np.s_[n // 4 : -n // 4] for n in shape))
    observed, rows = (stack - OFFSET) / PHOTONS, []
    for name, answer in times.answers.items():
        result = (answer - (0 if name == peer else OFFSET)) / PHOTONS
        if not np.isfinite(result).all():
            raise WrongAnswerError(f"{name} gives values that are not finite")
        if name != peer:
            case.check_restored(name, result)
        rows.append(
            {
                "program": name,
                "seconds": times.seconds(name),
                "time over scikit-image's": times.ratio(name, peer),
                "gain, dB": case.score(result) - case.score(observed),
                "gain in the middle, dB": middle.score(result) - middle.score(observed),
            }
        )
    stack_size, psf_size = ("x".join(map(str, sides)) for sides in (shape, taps))
    yield Table(f"A {stack_size} widefield stack, {psf_size} PSF, both on {THREADS} threads", rows)
