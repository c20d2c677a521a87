"""Every speed and memory target, with whether it is met."""

from __future__ import annotations

import compileall
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import median
from typing import Any

import numpy as np
from scipy import fft
from skimage import restoration

import lqdeconv as lq
from lqdeconv import reference

from . import probes
from .report import Row, Settings, Table, target
from .scenes import Array, psnr
from .timing import race
from .workloads import SIX_STEPS, case_of_size, check_same, six_step_plan


def run(settings: Settings) -> Iterator[Table]:
    for title, rows in (
        ("Speed-up of a reused Plan over the float32 NumPy reference", against_reference),
        ("Whole calls against scikit-image", against_scikit_image),
        ("The threshold alone, on 1 thread", thresholds),
        ("Speed-up of two threads over one", two_threads),
        ("Time per pixel of the default call", scaling),
        ("Memory beyond input and output, in bytes a pixel", memory),
        ("Start-up, in ms", start_up),
    ):
        yield Table(title, list(rows(settings)))


def against_reference(settings: Settings) -> Iterator[Row]:
    for side, goals in settings.pick({2048: (8, 14), 512: (6, 7)}, {128: (6, 7)}).items():
        case = case_of_size(settings, (side, side))
        plans = {f"threads={n}": six_step_plan(case.observed, case.psf, n) for n in (1, 2)}
        numpy = partial(reference.deconvolve, case.observed, case.psf, SIX_STEPS)
        times = race({"numpy": numpy, **plans}, 3 * settings.budget)
        for name, goal in zip(plans, goals, strict=True):
            check_same(f"Plan with {name}", times.answers[name], times.answers["numpy"])
            detail = f"{1e3 * times.seconds(name):.1f} ms to {1e3 * times.seconds('numpy'):.0f}"
            yield target(f"{side}², {name}", times.ratio("numpy", name), least=goal, detail=detail)


def against_scikit_image(settings: Settings) -> Iterator[Row]:
    square, odd = settings.pick(((2048, 2048), (2999, 4001)), ((256, 256), (199, 301)))
    wiener: Any = partial(restoration.wiener, balance=0.02, clip=False)
    lucy: Any = partial(restoration.richardson_lucy, num_iter=10, clip=False)
    for label, shape, method, theirs, goal in (
        ("fast: speed-up over wiener", square, "fast", wiener, {"least": 1}),
        ("fast: speed-up over wiener", odd, "fast", wiener, {"least": 1}),
        ("wiener: speed-up over wiener", square, "wiener", wiener, {"least": 2}),
        ("Richardson-Lucy, 10 steps: speed-up", square, lq.RichardsonLucy(10), lucy, {"least": 2}),
        ("best: time over wiener's", square, "best", wiener, {"most": 15}),
    ):
        case = case_of_size(settings, shape)
        peer = partial(theirs, case.observed, case.psf.astype(np.float32))
        ours = partial(lq.deconvolve, case.observed, case.psf, method)
        contenders = {"peer": peer, "ours": ours, "threaded": partial(_with_workers, peer)}
        times = race(contenders, settings.budget)
        quality = case.check_restored(label, times.answers["ours"])
        plain, threaded = (
            times.ratio(name, "ours") ** (1 if "least" in goal else -1)
            for name in ("peer", "threaded")
        )
        detail = (
            f"{1e3 * times.seconds('ours'):.0f} ms to {1e3 * times.seconds('peer'):.0f}, "
            f"{quality:.1f} dB to {psnr(times.answers['peer'], case.truth):.1f}; "
            f"{threaded:.2f} if SciPy's FFT is given every core"
        )
        yield target(f"{label}, {shape[0]}x{shape[1]}", plain, **goal, detail=detail)


def _with_workers(call: Callable[[], Array]) -> Array:
    with fft.set_workers(-1):
        return call()


def thresholds(settings: Settings) -> Iterator[Row]:
    """At the paper's last beta, on gradients, of which few survive, and on noise."""
    truth = case_of_size(settings, settings.pick((1024, 1024), (128, 128))).truth
    values, weight = np.roll(truth, -1, 0) - truth, 1 / 256

    def ours(q: float, given: Array = values) -> Callable[[], Array]:
        return partial(lq.threshold, given, weight, q, out=np.empty_like(given), threads=1)

    noise = np.random.default_rng(0).standard_normal(values.shape, np.float32)
    for (name, q), (kind, given) in product(
        (("1/2", 1 / 2), ("2/3", 2 / 3)), (("gradients", values), ("noise", noise))
    ):
        numpy = partial(reference.threshold, given, weight, q)
        times = race({"ours": ours(q, given), "numpy": numpy}, settings.budget / 2)
        check_same(f"threshold, q = {name}", times.answers["ours"], times.answers["numpy"], 1e-4)
        nanoseconds = [1e9 * times.seconds(side) / values.size for side in ("ours", "numpy")]
        detail = "{:.2f} ns a value to {:.1f}".format(*nanoseconds)
        speed_up = times.ratio("numpy", "ours")
        yield target(f"q = {name}, {kind}: speed-up over NumPy", speed_up, least=30, detail=detail)

    others = (0, 0.1, 0.3, 0.8, 0.95, 0.999, 1, 1.001, 1.2, 1.5, 1.9, 2)
    times = race({str(q): ours(q) for q in (1 / 2, 2 / 3, *others)}, settings.budget)
    for q in others:
        expected = reference.threshold(values, weight, q)
        check_same(f"threshold, q = {q}", times.answers[str(q)], expected, 1e-4)
    ratio, slowest = max((times.ratio(str(q), str(p)), q) for q in others for p in (1 / 2, 2 / 3))
    yield target("other q: time over these", ratio, most=2.5, detail=f"slowest at q = {slowest}")


def two_threads(settings: Settings) -> Iterator[Row]:
    for side in settings.pick((64, 128, 256, 512, 1024, 2048), (64, 128)):
        case = case_of_size(settings, (side, side))
        whole = partial(lq.deconvolve, case.observed, case.psf)
        plans = {f"Plan {n}": six_step_plan(case.observed, case.psf, n) for n in (1, 2)}
        calls = {f"deconvolve {n}": partial(whole, threads=n) for n in (1, 2)}
        times = race({**plans, **calls}, settings.budget * (2 if side >= 1024 else 0.5))
        for kind in ("Plan", "deconvolve"):
            one, two = f"{kind} 1", f"{kind} 2"
            check_same(f"{kind} on two threads", times.answers[two], times.answers[one])
            detail = f"{1e3 * times.seconds(two):.2f} ms to {1e3 * times.seconds(one):.2f}"
            # Two runs of the same code differ by a few per cent, so "never slower" allows that.
            goal = 1.7 if side >= 1024 else 0.97
            yield target(f"{side}², {kind}", times.ratio(one, two), least=goal, detail=detail)


def scaling(settings: Settings) -> Iterator[Row]:
    """Each size races the smallest, so that drift cancels; the odd sizes are primes."""
    base, *sides = settings.pick((1024, 1031, 2048, 2053, 4096, 4099, 8191, 8192), (128, 131, 256))
    small = case_of_size(settings, (base, base))
    costs = {base: 1.0}
    for side in sides:
        case = case_of_size(settings, (side, side))
        contenders = {
            "small": partial(lq.deconvolve, small.observed, small.psf),
            "large": partial(lq.deconvolve, case.observed, case.psf),
        }
        times = race(contenders, settings.budget / 2)
        case.check_restored(f"deconvolve at {side}²", times.answers["large"])
        costs[side] = times.ratio("large", "small") * (base / side) ** 2
    detail = ", ".join(f"{side}²: {cost:.2f}" for side, cost in costs.items())
    spread = max(costs.values()) / min(costs.values())
    yield target("dearest size over cheapest", spread, most=1.5, detail=detail)


def memory(settings: Settings) -> Iterator[Row]:
    side = settings.pick(2048, 256)
    case = case_of_size(settings, (side, side))
    for method, reused, goal in (("fast", False, 24), ("best", False, 48), ("fast", True, 1)):
        with probes.fresh_process() as process:
            probe = process.submit(probes.peak_memory, case.observed, case.psf, method, reused)
            peak, result = probe.result()
        case.check_restored(method, result)
        what = f"{method}, {side}², " + ("reused Plan with out=" if reused else "whole call")
        yield target(what, peak / side**2, most=goal, detail=f"{peak / 1e6:.2f} MB")


def start_up(settings: Settings) -> Iterator[Row]:
    case = case_of_size(settings, settings.pick((512, 512), (128, 128)))
    compileall.compile_dir(lq.__path__[0], quiet=2)  # as installing does
    imports, firsts = [], []
    for _ in range(settings.pick(5, 1)):
        with probes.fresh_process() as process:
            probe = process.submit(probes.start_up, case.observed, case.psf)
            importing, first, result = probe.result()
        case.check_restored("the first call", result)
        imports.append(1e3 * importing)
        firsts.append(1e3 * first)
    yield target("import beyond NumPy and pyFFTW", median(imports), most=50)
    yield target("first call beyond a later one", median(firsts), most=50)
