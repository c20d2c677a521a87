"""Fits the search for clipped lights, and prints it for _methods/robust/highlights.py.

    python -m bench.fit.robust FOLDER_OF_SHARP_PHOTOGRAPHS

Each case is a dim crop with a few lamps, an overexposed one, or its outlines on paper that is too
bright. It starts from the present constants.
"""

from __future__ import annotations

import functools

import numpy as np
from scipy import ndimage

import lqdeconv as lq
from lqdeconv._methods.photograph import PHOTOGRAPH
from lqdeconv._methods.robust.highlights import Search
from lqdeconv._methods.robust.method import Robust

from .. import scenes
from ..scenes import Array
from . import ascent

_SIDE = 156


def random_case(photos: list[Array], rng: np.random.Generator) -> ascent.Score:
    if rng.random() < 0.8:
        psf = scenes.shake_kernel(2 * int(rng.integers(6, 14)) + 1, int(rng.integers(1 << 30)))
    else:
        psf = lq.psf.disk(rng.uniform(2, 6))
    photo = photos[rng.integers(len(photos))]
    top, left = (rng.integers(size - _SIDE) for size in photo.shape)
    scene = photo[top : top + _SIDE, left : left + _SIDE].copy()
    kind = rng.choice(["lamps", "overexposed", "drawing"], p=[0.65, 0.2, 0.15])
    if kind == "lamps":
        scene *= rng.uniform(0.4, 0.8)
        for row, column in rng.integers(12, _SIDE - 16, (2, 2)):
            height, width = rng.integers(2, 7, 2)
            scene[row : row + height, column : column + width] = rng.uniform(5, 40)
    elif kind == "drawing":
        shapes = ndimage.gaussian_filter(scene, 1.5) > np.median(scene)
        scene = rng.uniform(1, 1.25) - 0.9 * (shapes ^ ndimage.binary_dilation(shapes))
    else:
        scene = (scene / np.quantile(scene, rng.uniform(0.75, 0.95))) ** 2
    sigma = float(np.exp(rng.uniform(np.log(0.004), np.log(0.025))))
    truth, observed = scenes.observe(scene, psf, sigma, int(rng.integers(1 << 30)))

    def score(search: Search) -> float:
        result = lq.deconvolve(observed, psf, Robust(PHOTOGRAPH, search), threads=1)
        return scenes.psnr(result, truth.clip(0, 1))

    return score


def main() -> None:
    args = ascent.arguments(__doc__, steps=150).parse_args()
    photos = list(scenes.photographs(args.folder).values())
    ascent.ascend(Search(), functools.partial(random_case, photos), args)


if __name__ == "__main__":
    main()
