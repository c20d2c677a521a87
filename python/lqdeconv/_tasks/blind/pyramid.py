"""Resampling between the levels of the pyramid."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Array

STEP = math.sqrt(0.5)
_COARSEST_KERNEL = 5
# Fewer pixels than this along a side hold too few edges to start from.
_COARSEST_IMAGE = 24


def scales(size: int, shortest_side: int) -> list[float]:
    """Each level's scale, rising to 1."""
    for_kernel = math.ceil(math.log(_COARSEST_KERNEL / size, STEP))
    for_image = math.floor(math.log(_COARSEST_IMAGE / shortest_side, STEP))
    return [STEP**level for level in range(max(0, min(for_kernel, for_image)), -1, -1)]


def shrunk(image: Array, scale: float) -> Array:
    if scale == 1:
        return image
    for _ in range(2):
        places, weights = _cubic_taps(len(image), int(len(image) * scale), scale)
        rows = np.einsum("rt,rtc->rc", weights, image[places.clip(0, len(image) - 1)])
        image = np.ascontiguousarray(rows.T)
    return image


def resized(kernel: Array, factor: float, radius: int | None = None) -> Array:
    """A square kernel on a grid `factor` times as fine, whole or within `radius`."""
    if radius is None:
        radius = math.ceil((len(kernel) // 2 + 1) * factor)
    places, weights = _cubic_taps(len(kernel), 2 * radius + 1, factor)
    weights = weights * ((places >= 0) & (places < len(kernel)))
    for _ in range(2):
        kernel = np.einsum("rt,rtc->cr", weights, kernel[places.clip(0, len(kernel) - 1)])
    kernel = np.maximum(kernel, 0)
    unit: Array = kernel / kernel.sum()
    return unit


def _cubic_taps(length: int, new_length: int, scale: float) -> tuple[Array, Array]:
    """The old samples behind each new one, and their Catmull-Rom weights. The middles coincide."""
    centres = (np.arange(new_length)[:, None] - (new_length - 1) / 2) / scale + (length - 1) / 2
    stretch = max(1 / scale, 1)
    places = np.ceil(centres - 2 * stretch).astype(np.intp) + np.arange(math.ceil(4 * stretch))
    t = np.minimum(np.abs(places - centres) / stretch, 2)
    weights = np.where(t < 1, (1.5 * t - 2.5) * t**2 + 1, ((2.5 - 0.5 * t) * t - 4) * t + 2)
    return places, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
