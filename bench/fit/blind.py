"""Choose the constants of the search for a path: python -m bench.fit.blind --data FOLDER.

Each step makes a new case, tries the constants moved one way and the opposite way along a random
direction, and moves towards the better. No case is seen twice. Copy the result into
python/lqdeconv/_tasks/blind/constants.py.
"""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import lqdeconv as lq
from lqdeconv._tasks.blind.constants import Constants, Verdicts
from lqdeconv._tasks.blind.paths import PathFinder
from lqdeconv._tasks.blind.search import Search

from ..blind import aligned_error
from ..scenes import Array, observe, photographs, shake_kernel

_SIDE = 256
_PROBE = 0.3  # the spread of the trial moves, in logarithms
# One failure must not undo the work of many steps.
_MOST_DIFFERENCE = 0.5
# No real PSF is exact enough to restore with less.
_LEAST_NOISE = 0.006


class Case(NamedTuple):
    truth: Array
    observed: Array
    noise: float
    size: int

    def log_error(self, constants: Constants) -> float:
        radius = self.size // 2
        levels = Search(self.observed[None], None, radius).levels(1, radius)
        if levels is None:  # no edges, whatever the constants
            return 0.0
        psf = PathFinder(levels, constants, 1, lambda _: None).find(radius, Verdicts()).taps
        result = lq.deconvolve(self.observed, psf, noise=max(self.noise, _LEAST_NOISE), threads=1)
        # The constant keeps the tiny errors of sharp cases from counting for the most.
        return math.log(aligned_error(result, self.truth) + 1e-4)


def random_case(scenes: list[Array], kernels: list[Array], rng: np.random.Generator) -> Case:
    """Shake; sometimes no blur, a soft lens, a blank sky, lamps or a generous size."""
    if rng.random() < 0.06:
        psf = np.ones((1, 1))
    elif kernels and rng.random() < 0.6:
        psf = np.rot90(kernels[rng.integers(len(kernels))], int(rng.integers(4)))
    else:
        psf = shake_kernel(2 * int(rng.integers(4, 18)) + 1, int(rng.integers(1 << 30)))
    scene, side = scenes[rng.integers(len(scenes))], _SIDE + len(psf) - 1
    top, left = (rng.integers(max(length - side, 0) + 1) for length in scene.shape)
    scene = scene[top : top + side, left : left + side].copy()
    if len(psf) > 1 and rng.random() < 0.5:
        scene = ndimage.gaussian_filter(scene, rng.uniform(0.4, 0.7))
    if rng.random() < 0.15:
        sky = np.clip((np.arange(len(scene)) - rng.uniform(0.5, 0.7) * len(scene)) / 10, 0, 1)
        scene = 0.6 + (scene - 0.6) * sky[:, None]
    if rng.random() < 0.12:
        scene *= rng.uniform(0.4, 1)
        for row, column in rng.integers(0, min(scene.shape), (3, 2)):
            scene[row : row + 3, column : column + 3] = rng.uniform(5, 20)
    noise = math.exp(rng.uniform(math.log(0.002), math.log(0.025)))
    truth, observed = observe(scene, psf, noise, int(rng.integers(1 << 30)))
    return Case(truth.clip(0, 1), observed, noise, max(len(psf) + 4, rng.choice([31, 31, 51])))


def fit(
    start: Constants, scenes: list[Array], kernels: list[Array], steps: int, rate: float, seed: int
) -> Constants:
    rng = np.random.default_rng(seed)
    names, logs = list(asdict(start)), np.log(list(asdict(start).values()))

    def constants(values: Array) -> Constants:
        return Constants(**dict(zip(names, np.exp(values).tolist(), strict=True)))

    for _ in range(steps):
        case, direction = random_case(scenes, kernels, rng), rng.choice([-1, 1], len(names))
        up, down = (case.log_error(constants(logs + s * _PROBE * direction)) for s in (1, -1))
        logs -= rate * np.clip(up - down, -_MOST_DIFFERENCE, _MOST_DIFFERENCE) * direction
    return constants(logs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="a folder of sharp photographs")
    parser.add_argument("--kernels", type=Path, help="a folder of measured shakes, as .txt tables")
    parser.add_argument("--start", type=json.loads, default={}, help="an earlier run's output")
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--rate", type=float, default=0.05)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    paths = sorted(options.kernels.glob("*.txt")) if options.kernels else []
    scenes, kernels = list(photographs(options.data).values()), [np.loadtxt(p) for p in paths]
    start = Constants(**options.start)
    found = fit(start, scenes, kernels, options.steps, options.rate, options.seed)
    print(json.dumps({name: float(f"{value:.3g}") for name, value in asdict(found).items()}))


if __name__ == "__main__":
    main()
