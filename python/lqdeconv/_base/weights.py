"""Loads a trained method's weights, once."""

from __future__ import annotations

import functools

import numpy as np

from .checks import Array


@functools.cache
def weights_in(path: str) -> dict[str, Array]:
    with np.load(path) as file:
        return dict(file)
