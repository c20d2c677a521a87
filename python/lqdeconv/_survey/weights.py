"""The trained weights, which bench/fit/steps writes."""

from __future__ import annotations

import functools
import os

import numpy as np

from .._base.checks import Array


def path_of(name: str) -> str:
    return os.path.join(os.path.dirname(__file__), f"{name}.npz")


@functools.cache
def weights_of(name: str) -> dict[str, Array]:
    with np.load(path_of(name)) as file:
        return dict(file)
