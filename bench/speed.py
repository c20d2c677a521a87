"""Speed beside NumPy, scikit-image and OpenCV, on small frames, and beside a busy thread."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

import lqdeconv as lq
from lqdeconv import reference
from lqdeconv._base.weights import weights_in
from lqdeconv._methods.photograph import PHOTOGRAPH
from lqdeconv._survey.places import places_in
from lqdeconv.reference import _trained

from .opencv import StoredFilter
from .report import Row, Settings, Table, figure
from .scikit import LUCY, WIENER, against_scikit_image
from .timing import race
from .workloads import SIX_STEPS, Case, case_of_size, check_same, reused_plan, six_step_plan


def run(settings: Settings) -> Iterator[Table]:
    for title, rows in (
        ("Speed-up of a reused Plan (q = 2/3, six betas, periodic) over NumPy", over_reference),
        ("Speed-up of a whole default call, periodic, over its NumPy form", over_trained_reference),
        ("Speed-up of a whole call over scikit-image, unpadded", over_scikit_image),
        ("Speed-up of a reused Plan over OpenCV's dft, mulSpectrums and idft", over_opencv),
        ('A reused "fast" Plan', overheads),
    ):
        yield Table(title, list(rows(settings)))


def squares(settings: Settings) -> Iterator[tuple[int, Case]]:
    for side in settings.pick((2048, 512), (128,)):
        yield side, case_of_size(settings, (side, side))


def over_reference(settings: Settings) -> Iterator[Row]:
    for side, case in squares(settings):
        plans = {f"threads={n}": six_step_plan(case.observed, case.psf, n) for n in (1, 2)}
        numpy = partial(reference.deconvolve, case.observed, case.psf, SIX_STEPS)
        times = race({"numpy": numpy, **plans}, 2 * settings.budget)
        for name in plans:
            check_same(f"Plan with {name}", times.answers[name], times.answers["numpy"])
            speed_up = times.ratio("numpy", name)
            yield figure(f"{side}², {name}", speed_up, times.versus(name, "numpy"))


def over_trained_reference(settings: Settings) -> Iterator[Row]:
    side = settings.pick(512, 128)
    case = case_of_size(settings, (side, side))
    calls = {
        f"threads={n}": partial(
            lq.deconvolve, case.observed, case.psf, boundary="periodic", threads=n
        )
        for n in (1, 2)
    }
    places = places_in(case.observed[None, None], np.zeros(1), 1)
    weights = weights_in(PHOTOGRAPH.path)
    numpy = partial(_trained.deconvolve, weights, case.observed, case.psf, *places)
    times = race({"numpy": numpy, **calls}, settings.budget)
    for name in calls:
        check_same(f"the default with {name}", times.answers[name], times.answers["numpy"])
        yield figure(f"{side}², {name}", times.ratio("numpy", name), times.versus(name, "numpy"))


def over_scikit_image(settings: Settings) -> Iterator[Row]:
    compared = partial(against_scikit_image, settings)
    for _, case in squares(settings):
        yield compared("default over Wiener", case, "fast", WIENER)
        yield compared("default, new PSF, over Wiener", case, "fast", WIENER, new_psf=True)
        yield compared('"wiener" over Wiener', case, "wiener", WIENER)
    odd = case_of_size(settings, settings.pick((1499, 2003), (199, 301)))
    yield compared("default over Wiener", odd, "fast", WIENER)
    square = case_of_size(settings, settings.pick((1024, 1024), (128, 128)))
    lucy = partial(LUCY, num_iter=10)
    yield compared("ten Richardson-Lucy steps", square, lq.RichardsonLucy(10), lucy)


def over_opencv(settings: Settings) -> Iterator[Row]:
    """OpenCV wraps the frame round. Our plans, unless periodic, also solve for its margin."""
    for side, case in squares(settings):
        plan = partial(reused_plan, case.observed, case.psf)
        peer = StoredFilter(case.observed, case.psf)
        plans = {'"tikhonov"': plan("tikhonov"), '"fast"': plan("fast")}
        periodic = {'"tikhonov", periodic': plan("tikhonov", boundary="periodic")}
        peers = {"OpenCV": peer, "usual": StoredFilter(case.observed, case.psf, row_gap=0)}
        times = race({**peers, **plans, **periodic}, 1.5 * settings.budget)
        for name in peers:
            peer.check(times.answers[name])
        inside = Case(case.truth, case.observed, case.psf, (np.s_[side // 3 : -side // 3],) * 2)
        theirs = case.score(times.answers["OpenCV"])
        for name in plans | periodic:
            (case if name in plans else inside).check_restored(name, times.answers[name])
            quality = f"{case.score(times.answers[name]):.1f} dB to {theirs:.1f}"
            yield {
                "plan": f"{name}, {side}²",
                "OpenCV's rows spaced for the cache": times.ratio("OpenCV", name),
                "its rows contiguous": times.ratio("usual", name),
                "detail": f"{times.versus(name, 'OpenCV')}, {quality}",
            }


def overheads(settings: Settings) -> Iterator[Row]:
    small, middle, large = settings.pick((128, 512, 1024), (96, 128, 192))
    yield small_frames(settings, small, large)
    yield second_thread(settings, f"{middle}²", case_of_size(settings, (middle, middle)))
    stack = stack_of(settings, small, across=settings.pick(10, 2))
    yield second_thread(settings, f"a stack of {len(stack.truth)} frames of {small}²", stack)
    yield busy_process(settings, large)


def small_frames(settings: Settings, small: int, large: int) -> Row:
    cases = {f"{side}²": case_of_size(settings, (side, side)) for side in (small, large)}
    plans = {name: reused_plan(c.observed, c.psf, "fast", 1) for name, c in cases.items()}
    times = race(plans, settings.budget)
    for name, case in cases.items():
        case.check_restored(name, times.answers[name])
    ratio = times.ratio(*cases) * (large / small) ** 2
    return figure(f"1 thread: time a pixel at {small}² over {large}²", ratio, times.versus(*cases))


def stack_of(settings: Settings, side: int, across: int) -> Case:
    """The pieces of one large frame, so that they differ."""
    whole = case_of_size(settings, (across * side, across * side))
    truth, observed = (
        picture.reshape(across, side, across, side).swapaxes(1, 2).reshape(-1, side, side)
        for picture in (whole.truth, whole.observed)
    )
    return Case(truth, observed, whole.psf)


def second_thread(settings: Settings, label: str, case: Case) -> Row:
    plans = {str(n): reused_plan(case.observed, case.psf, "fast", n) for n in (1, 2)}
    times = race(plans, settings.budget)
    case.check_restored(label, times.answers["1"])
    check_same(f"{label} on two threads", times.answers["2"], times.answers["1"])
    what = f"speed of two threads over one: {label}"
    return figure(what, times.ratio("1", "2"), times.versus("2", "1"))


def busy_process(settings: Settings, side: int) -> Row:
    case = case_of_size(settings, (side, side))
    plans = {name: reused_plan(case.observed, case.psf, "fast", 1) for name in ("beside", "alone")}
    times = race(plans, settings.budget, conditions={"beside": spinning_thread})
    case.check_restored("alone", times.answers["alone"])
    check_same("beside a busy thread", times.answers["beside"], times.answers["alone"])
    what = f"1 thread, {side}²: time beside a spinning Python thread over alone"
    return figure(what, times.ratio("beside", "alone"), times.versus("beside", "alone"))


@contextmanager
def spinning_thread() -> Iterator[None]:
    """A thread that gives up the GIL only when it is made to."""
    stop = threading.Event()

    def spin() -> None:
        while not stop.is_set():
            pass

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
