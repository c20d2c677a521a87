"""Fits a schedule of `upscale`, and prints it for python/lqdeconv/_tasks/upscale/enlarging.py.

    python -m bench.fit.upscale FOLDER_OF_SHARP_PHOTOGRAPHS edges|patches

It starts from the present constants. Fit the edges first, for the patches start from their result.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import ndimage, signal

import lqdeconv as lq
from lqdeconv._tasks.upscale.enlarging import EDGES, PATCHES, Enlarging

from .. import scenes
from ..scenes import Array
from . import ascent

_SIDE = 144


def random_case(photos: list[Array], part: str, rng: np.random.Generator) -> ascent.Score:
    photo, factor = photos[rng.integers(len(photos))], int(rng.choice([2, 2, 2, 3, 4]))
    top, left = (rng.integers(size - _SIDE) for size in photo.shape[:2])
    truth = photo[top : top + _SIDE, left : left + _SIDE]
    if rng.random() < 0.8:
        truth = truth.mean(axis=2, keepdims=True)
    blurred, psf = truth, None
    if rng.random() < 0.25:  # a lens in front of the pixels
        lens = lq.psf.gaussian(rng.uniform(0.2, 0.6) * factor)
        blurred = ndimage.convolve(truth, lens[..., None])
        psf = signal.convolve(lens, np.ones((factor, factor)))
    small = blurred.reshape(-1, factor, _SIDE // factor, factor, truth.shape[2]).mean(axis=(1, 3))
    sigma = rng.choice([0, 0, 0.003, 0.01, 0.03])
    small = np.rint(255 * (small + rng.normal(0, sigma, small.shape))).astype(np.float32) / 255

    def score(schedule: Any) -> float:
        method = Enlarging(**{part: schedule})
        return scenes.psnr(lq.upscale(small, factor, psf, method=method, threads=1), truth)

    return score


def main() -> None:
    parser = ascent.arguments(__doc__, steps=300)
    parser.add_argument("part", choices=["edges", "patches"])
    args = parser.parse_args()
    photos = list(scenes.photographs(args.folder, colour=True).values())
    start = EDGES if args.part == "edges" else PATCHES
    ascent.ascend(start, functools.partial(random_case, photos, args.part), args)


if __name__ == "__main__":
    main()
