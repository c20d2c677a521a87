"""The problems that the sections time, and the checks on their answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

import lqdeconv as lq

from .report import Settings, WrongAnswerError
from .scenes import Array, observe, observe_at_size, photographs, psnr, shake_kernel

NOISE = 0.01
THREADS = 2  # for both sides of a ratio, so that it means the same on a larger machine
KERNEL_SIZES = (13, 15, 17, 19, 21, 23, 23, 27)  # those of Levin et al.'s eight
SIX_BETAS = tuple(float(beta) for beta in np.geomspace(2, 200, 6))
SIX_STEPS = lq.HalfQuadratic(lq.Lq(2 / 3), fidelity=2000, betas=SIX_BETAS)


@dataclass(frozen=True)
class Case:
    truth: Array
    observed: Array
    psf: Array
    scored: tuple[slice, ...] = ()  # the part that counts; by default all

    def score(self, result: Array) -> float:
        return psnr(result[self.scored], self.truth[self.scored])

    def check_restored(self, name: str, result: Array) -> float:
        """Return the PSNR of the result, which must beat the input's."""
        after, before = self.score(result), self.score(self.observed)
        if not after > before:
            raise WrongAnswerError(f"{name} gives {after:.2f} dB from an input of {before:.2f}")
        return after


def check_same(name: str, result: Array, expected: Array, tolerance: float = 1e-3) -> None:
    """Compare by RMS, since one rounding error can flip a single value across the threshold."""
    error = np.sqrt(np.mean(np.square(result - expected), dtype=np.float64))
    if not error <= tolerance:
        raise WrongAnswerError(f"{name} is {error:.2g} RMS from the expected result")


def scene_of(settings: Settings, colour: bool = False) -> Array:
    """Cropped, so that a frame of a round size does not wrap, which would spare us its margin."""
    return next(iter(photographs(settings.data, colour).values()))[:-37, :-37]


def case_of_size(settings: Settings, shape: tuple[int, int], colour: bool = False) -> Case:
    """The first photograph, mirrored out to `shape`, with a 19 x 19 shake and 1% noise."""
    scene = scene_of(settings, colour)
    psf = shake_kernel(19, seed=0)
    # The mirrored scene repeats, so blurring one period is enough for a frame of any size.
    period = (min(2 * scene.shape[0], shape[0]), min(2 * scene.shape[1], shape[1]))
    growth = [(0, shape[0] - period[0]), (0, shape[1] - period[1]), (0, 0)][: scene.ndim]
    truth, observed = (
        np.pad(picture.astype(np.float32), growth, mode="wrap")
        for picture in observe_at_size(scene, period, psf, NOISE)
    )
    return Case(truth, observed, psf)


def scenes(settings: Settings) -> list[Array]:
    """The grey photographs; for a quick run, two of them at a third of the size."""
    whole = list(photographs(settings.data).values())
    return settings.pick(whole, [scene[::3, ::3] for scene in whole[:2]])


def shake_kernels() -> list[Array]:
    return [shake_kernel(size, seed) for seed, size in enumerate(KERNEL_SIZES)]


def quality_cases(settings: Settings) -> list[Case]:
    """Each photograph with a shake of its own, and 1% noise."""
    kernels = shake_kernels()[::-1]
    pairs = ((scene, kernels[i % len(kernels)]) for i, scene in enumerate(scenes(settings)))
    return [Case(*observe(scene, psf, NOISE, i), psf) for i, (scene, psf) in enumerate(pairs)]


def mean_psnr(restore: Callable[[Array, Array], Array], cases: Sequence[Case]) -> float:
    return float(np.mean([case.score(restore(case.observed, case.psf)) for case in cases]))


def six_step_plan(image: Array, psf: Array, threads: int | None) -> Callable[[], Array]:
    """A call of a reused periodic Plan that writes into a buffer of its own."""
    plan = lq.Plan(image.shape, psf, SIX_STEPS, boundary="periodic", threads=threads)
    return partial(plan, image, out=np.empty_like(image))


def reused_plan(
    image: Array, psf: Array, method: str, threads: int = THREADS, boundary: str = "unknown"
) -> Callable[[], Array]:
    """A call of a Plan as a pipeline makes it: told the noise, and given a buffer to write into."""
    noise = NOISE * (255 if image.dtype == np.uint8 else 1)
    plan = lq.Plan(image.shape, psf, method, noise=noise, boundary=boundary, threads=threads)
    return partial(plan, image, out=np.empty_like(image))


def climb(
    score: Callable[[float], float], start: float, factor: float, least_rise: float = 1e-3
) -> tuple[float, float]:
    """Step a parameter by `factor`, up or down, while the score rises. Return both at the top."""
    best, highest = start, score(start)
    for step in (factor, 1 / factor):
        for _ in range(30):
            if not (candidate := score(best * step)) > highest + least_rise:
                break
            best, highest = best * step, candidate
        if best != start:
            break
    return best, highest
