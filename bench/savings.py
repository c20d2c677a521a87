"""What colour, wide blurs, like=, a grid of PSFs and odd pictures cost."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage

import lqdeconv as lq

from . import probes
from .report import Row, Settings, Table, figure
from .scenes import observe_at_size, tiled
from .speed import spinning_thread
from .spoilings import with_bars, with_lights
from .timing import Call, race
from .workloads import NOISE, THREADS, Case, case_of_size, check_same, reused_plan, scene_of


def run(settings: Settings) -> Iterator[Table]:
    shape = settings.pick((1080, 1920), (384, 512))
    yield Table(
        "Time over that of a grey shaken frame: 8 bits, a reused Plan", [*video(settings, shape)]
    )
    yield Table("Speed-up of a Plan with like= over one without", [like(settings)])
    yield Table("A 4 x 4 grid of PSFs over one PSF", [*grid(settings)])
    yield Table("Whole calls on one thread", [*odd_pictures(settings)])


def video(settings: Settings, shape: tuple[int, int]) -> Iterator[Row]:
    cases = {"grey": case_of_size(settings, shape), "colour": case_of_size(settings, shape, True)}
    for name, psf in (("gaussian(3)", lq.psf.gaussian(3)), ("disk(12)", lq.psf.disk(12))):
        cases[name] = Case(*observe_at_size(scene_of(settings), shape, psf, NOISE), psf)
    frames = {name: np.rint(255 * case.observed).astype(np.uint8) for name, case in cases.items()}
    plans = {name: reused_plan(frames[name], cases[name].psf, "fast") for name in cases}
    times = race(plans, 2 * settings.budget)
    for name, case in cases.items():
        case.check_restored(name, times.answers[name] / 255)
        yield figure(name, times.ratio(name, "grey"), times.versus(name, "grey"))


def like(settings: Settings) -> Row:
    case = case_of_size(settings, settings.pick((512, 512), (128, 128)))
    y, plan = case.observed, partial(lq.Plan, case.observed.shape, case.psf, threads=THREADS)
    plans = {"like": plan(like=y), "plain": plan()}
    times = race(
        {n: partial(p, y, out=np.empty_like(y)) for n, p in plans.items()}, settings.budget
    )
    check_same("like=", times.answers["like"], times.answers["plain"])
    return figure(f"{len(y)}²", times.ratio("plain", "like"), times.versus("like", "plain"))


def grid(settings: Settings) -> Iterator[Row]:
    """Each cell's PSF is the frame's shake, a little softer or harder."""
    side = settings.pick(2048, 256)
    case = case_of_size(settings, (side, side))

    def psfs(count: int) -> lq.psf.Grid:
        sigmas = np.linspace(0.2, 0.4, count * count).reshape(count, count)
        return lq.psf.Grid([[ndimage.gaussian_filter(case.psf, s) for s in row] for row in sigmas])

    restore = partial(lq.deconvolve, case.observed, threads=THREADS)
    times = race(
        {"one": partial(restore, case.psf), "grid": partial(restore, psfs(4))}, 2 * settings.budget
    )
    case.check_restored("the grid", times.answers["grid"])
    yield figure(f"time at {side}²", times.ratio("grid", "one"), times.versus("grid", "one"))
    for name, psf in (
        ("one PSF", case.psf),
        ("2 x 2", psfs(2)),
        ("4 x 4", psfs(4)),
        ("8 x 8", psfs(8)),
    ):
        with probes.fresh_process() as process:
            peak, result = process.submit(
                probes.peak_memory, case.observed, psf, "fast", False
            ).result()
        case.check_restored(name, result)
        yield figure(f"bytes a pixel, {name}", peak / result.size)


def odd_pictures(settings: Settings) -> Iterator[Row]:
    side = settings.pick(1024, 192)
    plain, lens = case_of_size(settings, (side, side)), lq.psf.gaussian(1.5)
    cases = {
        "plain": plain,
        "black bars": with_bars(plain, 0.12),
        "clipped lights": with_lights(plain, 0),
    }
    scene = tiled(scene_of(settings), (side, side)).astype(np.float32)
    for mode in ("reflect", "constant"):
        name = f"no noise, {mode} border"
        cases[name] = Case(scene, ndimage.convolve(scene, lens, mode=mode), lens)
    dark = observe_at_size(scene_of(settings) ** 8, (side, side), lens, NOISE)
    cases["mostly dark"] = Case(*dark, lens)
    calls: dict[str, Call] = {}
    for name, case in cases.items():
        calls[name] = calls[f"{name} beside"] = partial(
            lq.deconvolve, case.observed, case.psf, threads=1
        )
    busy = {f"{name} beside": spinning_thread for name in cases}
    times = race(calls, 3 * settings.budget, busy)
    for name, case in cases.items():
        case.check_restored(name, times.answers[name])
        yield {
            "picture": f"{name}, {side}²",
            "time over the plain one's": times.ratio(name, "plain"),
            "beside a spinning Python thread, over alone": times.ratio(f"{name} beside", name),
        }
