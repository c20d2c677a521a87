"""Parameters that follow the data.

The logarithm of each is linear in a few features of the noise, the contrast and the PSF. The
coefficients are in tuning.json, which bench/fit/presets.py writes.
"""

from __future__ import annotations

import functools
import json
import math
import os

import numpy as np

from .._base.checks import Array
from .blur import Blur

PATH = os.path.join(os.path.dirname(__file__), "tuning.json")


@functools.cache
def table() -> dict[str, dict[str, list[float]]]:
    with open(PATH, encoding="ascii") as file:
        coefficients: dict[str, dict[str, list[float]]] = json.load(file)
    return coefficients


def features(
    noise: Array, contrast: Array, texture: Array, blur: Blur, mismatch: float = 0.0
) -> Array:
    """(channel, feature), each about 0 for camera shake at 1% noise.

    They are held within the range of the fit, all but the first of the noise.
    """
    rows = []
    sharpness = min(max(math.log(blur.energy / 0.03), -2.5), 3.5) / 2
    softness = min(max(math.log(0.2 / blur.flatness), -1.6), 5.0) / 2
    strongest = contrast.max()
    for sigma, signal, busy in np.transpose([noise, contrast, texture]).tolist():
        noisiness = min(max(math.log(sigma / signal / 0.1), -4.0), 5.0)
        held = min(max(noisiness, -2.5), 3.0)
        weakness = min(math.log(strongest / signal), 3.0) / 2
        plainness = 2 * math.log(0.7 / min(max(busy, 0.2), 1.0))
        products = (held * held / 4, held * sharpness / 2, sharpness * sharpness / 2)
        others = [(blur.ndim == ndim) * value for ndim in (1, 3) for value in (1.0, held / 2)]
        rows.append(
            (1.0, noisiness, sharpness, softness, weakness, *products, plainness, mismatch, *others)
        )
    return np.array(rows)


def predict(name: str, described: Array) -> dict[str, Array]:
    coefficients = table()[name]
    values = np.exp(np.array(list(coefficients.values())) @ described.T)
    return dict(zip(coefficients, values, strict=True))
