"""A whole call in a race with scikit-image's, which gets no padding to slow it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft
from skimage import restoration

import lqdeconv as lq

from .report import Row, Settings, WrongAnswerError
from .scenes import Array
from .timing import Call, race
from .workloads import THREADS, Case

WIENER: Any = partial(restoration.wiener, balance=0.02, clip=False)
LUCY: Any = partial(restoration.richardson_lucy, clip=False)


def with_workers(call: Callable[[], Array]) -> Array:
    with fft.set_workers(THREADS):
        return call()


def against_scikit_image(
    settings: Settings,
    label: str,
    case: Case,
    method: Any,
    theirs: Any,
    *,
    speed_up: bool = True,
    new_psf: bool = False,
) -> Row:
    """Our speed over its speed or, without `speed_up`, our time over its time.

    With `new_psf`, each of our calls has a PSF of other bits, so that nothing kept from one helps.
    """
    peer = partial(theirs, case.observed, case.psf.astype(np.float32))
    scales = itertools.count(1, 1e-3 * new_psf)

    def ours() -> Array:
        result: Array = lq.deconvolve(
            case.observed, case.psf * next(scales), method, threads=THREADS
        )
        return result

    contenders: dict[str, Call] = {
        "plain": peer,
        "ours": ours,
        "threaded": partial(with_workers, peer),
    }
    times = race(contenders, settings.budget)
    quality = case.check_restored(label, times.answers["ours"])
    if not np.isfinite(times.answers["plain"]).all():
        raise WrongAnswerError(f"scikit-image fails in the race with {label}")
    power = 1 if speed_up else -1
    return {
        "call": f"{label}, {case.observed.shape[0]}x{case.observed.shape[1]}",
        "as it comes": times.ratio("plain", "ours") ** power,
        "its FFT on two threads": times.ratio("threaded", "ours") ** power,
        "detail": (
            f"{times.versus('ours', 'plain')}, "
            f"{quality:.1f} dB to {case.score(times.answers['plain']):.1f}"
        ),
    }
