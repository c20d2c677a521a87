"""A seeded sweep far outside the training: is any result worse than its input?"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

import lqdeconv as lq

from . import charts, scenes
from .charts import between
from .report import Settings, Table
from .scenes import Array

KINDS = (*charts.CHARTS, "high range", "small crop")
MOST_LOSS, GOOD_ENOUGH = 0.5, 50  # in dB: against the input, and of PSNR


class Case(NamedTuple):
    kind: str
    words: str
    truth: Array
    observed: Array
    psf: Array
    shown: Array  # where it is judged


class Verdict(NamedTuple):
    gain: float
    psnr: float

    @property
    def is_harm(self) -> bool:
        return not (self.gain >= -MOST_LOSS or self.psnr > GOOD_ENOUGH)


@functools.cache
def _photographs(colour: bool) -> list[Array]:
    return list(scenes.photographs(colour=colour).values())


def _psf(width: float, rng: Generator) -> tuple[str, Array]:
    shape = str(rng.choice(["gaussian", "disk", "smear", "shake", "box", "airy"]))
    if shape == "shake":
        return shape, scenes.shake_kernel(int(width) // 2 * 2 + 5, int(rng.integers(1 << 30)))
    if shape == "smear":
        return shape, lq.psf.motion(width + 1, rng.choice([0, 90, *rng.uniform(0, 180, 3)]))
    if shape == "box":
        side = int(width) // 2 * 2 + 1
        return shape, np.full((side, side), side**-2.0)
    makers = {"gaussian": (lq.psf.gaussian, 6), "disk": (lq.psf.disk, 2), "airy": (lq.psf.airy, 6)}
    make, share = makers[shape]
    return shape, make(max(width / share, 0.4))


def case(seed: int) -> Case:
    rng, kind = np.random.default_rng([19, seed]), KINDS[seed % len(KINDS)]
    is_small, colour = kind == "small crop" or rng.random() < 0.1, rng.random() < 0.25
    height, width = (int(between(rng, *((16, 64) if is_small else (96, 360)))) for _ in range(2))
    reach = between(rng, 1, min(100, height, width))
    name, psf = _psf(reach, rng)
    shape = (height + psf.shape[0] - 1, width + psf.shape[1] - 1)
    if kind in charts.CHARTS:
        scene = charts.drawn(kind, shape, colour, rng)
    else:
        photographs = _photographs(colour)
        photograph = photographs[rng.integers(len(photographs))]
        scene = scenes.tiled(photograph[rng.integers(200) :, rng.integers(200) :], shape)
    if kind == "high range":
        scene = scene**2.2
        for y, x in rng.integers(shape, size=(rng.integers(1, 4), 2)):
            scene[y : y + rng.integers(1, 9), x : x + rng.integers(1, 9)] += between(rng, 10, 1e4)
    light = signal.fftconvolve(scene, psf[..., None] if colour else psf, "valid", (0, 1))
    top, left = ((side - 1) // 2 for side in psf.shape)
    truth = scene[top : top + height, left : left + width]
    noise = 0 if rng.random() < 0.2 else between(rng, 0.001, 0.2)
    observed = light + rng.normal(0, noise, light.shape)
    in_bytes = kind != "high range" and rng.random() < 0.6
    if in_bytes:
        observed = np.rint(255 * observed.clip(0, 1)) / 255
    # A sun's own error would hide what it does to the rest.
    shown = np.maximum(light, truth) < 1.01
    words = f"{height}x{width}{'x3' * colour}, {name} {reach:.1f}, noise {noise:.3f}"
    words += ", 8 bits" * in_bytes
    return Case(kind, words, truth, observed.astype(np.float32), psf, shown | ~shown.any())


def verdict(one: Case, method: str = "fast") -> Verdict:
    """As a screen shows it, from 0 to 1."""
    result = lq.deconvolve(one.observed, one.psf, method, threads=1)
    before, after = (
        np.mean((image.clip(0, 1) - one.truth.clip(0, 1))[one.shown] ** 2) + 1e-20
        for image in (one.observed, result)
    )
    return Verdict(10 * np.log10(before / after), -10 * np.log10(after))


def run(settings: Settings) -> Iterator[Table]:
    cases = [case(seed) for seed in range(settings.pick(600, len(KINDS)))]
    for method in ("fast", "best", "robust"):
        found = defaultdict(list)
        for seed, one in enumerate(cases):
            each = verdict(one, method), f"{seed}: {one.words}"
            found[one.kind].append(each)
            found["all"].append(each)
        rows = []
        for kind in (*KINDS, "all"):
            judged = [(v.gain, words) for v, words in found[kind] if v.psnr <= GOOD_ENOUGH]
            worst, which = min(judged, default=(0.0, ""))
            rows.append(
                {
                    "kind": kind,
                    "harmed": sum(v.is_harm for v, _ in found[kind]),
                    "median gain": float(np.median([v.gain for v, _ in found[kind]])),
                    "worst": float(worst),
                    "which": which,
                }
            )
        yield Table(f'"{method}" on {len(cases)} cases: gain over the input in dB', rows)
