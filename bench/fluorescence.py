"""The default call on counted light, beside other routes and scikit-image's Richardson-Lucy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import lqdeconv as lq

from . import probes
from .report import Row, Settings, Table, WrongAnswerError
from .scikit import LUCY, with_workers
from .specimens import exposure
from .timing import race, race_once
from .workloads import THREADS

SPACING = (0.25, 0.1, 0.1)  # microns
PHOTONS, OFFSET, READ_NOISE = 1000, 100, 2


def run(settings: Settings) -> Iterator[Table]:
    yield Table(
        "Time of the default call on counted light over that of another", [*costs(settings)]
    )
    yield beside_scikit_image(settings)


def costs(settings: Settings) -> Iterator[Row]:
    plane, stack = settings.pick(((1024, 1024), (48, 192, 192)), ((192, 192), (16, 64, 64)))
    widefield = lq.psf.widefield(1.2, 0.52, SPACING, index=1.33, shape=(25, 33, 33))
    for label, shape, psf, other in (
        ("gaussian(1.5)", plane, lq.psf.gaussian(1.5), "photograph"),
        ("gaussian(2.5)", plane, lq.psf.gaussian(2.5), "photograph"),
        ("widefield", stack, widefield, lq.Counts(iterations=10)),
        ("gaussian((2, 4, 4))", stack, lq.psf.gaussian((2, 4, 4)), lq.Counts(iterations=10)),
    ):
        case = exposure(shape, SPACING[-len(shape) :], psf, PHOTONS, seed=0)
        methods = {"default": "fast", "other": other}
        restore = partial(lq.deconvolve, case.observed, psf, threads=THREADS)
        times = race({name: partial(restore, m) for name, m in methods.items()}, settings.budget)
        ours, theirs = (case.check_restored(name, times.answers[name]) for name in methods)
        peaks = []
        for method in methods.values():
            with probes.fresh_process() as process:
                probe = process.submit(probes.peak_memory, case.observed, psf, method, False)
                peaks.append(probe.result()[0])
        yield {
            "frame": f"{'x'.join(map(str, shape))}, {label}",
            "other": other if isinstance(other, str) else "Counts(iterations=10)",
            "time": times.ratio(*methods),
            "memory": peaks[0] / peaks[1],
            "detail": f"{times.versus(*methods)}, {ours:.1f} dB to {theirs:.1f}",
        }


def beside_scikit_image(settings: Settings) -> Table:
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
    return Table(f"A {stack_size} widefield stack, {psf_size} PSF, both on {THREADS} threads", rows)
