"""The grey parts of a photograph that its blur is estimated from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _holes, _noise
from .._checks import Array
from . import pyramid
from .windows import Window, at_ceiling

# Not 0: in a scan of a white page, every edge is next to a clipped pixel.
_CLIPPED_WEIGHT = 0.1
_CLIPPED_SHARE = 0.005  # of a neighbourhood, that halves its weight
# An edge stands this many standard deviations above the noise, and is this share of the range.
_EDGE_OVER_NOISE = 6.0
_EDGE_OVER_RANGE = 0.01


class Region(NamedTuple):
    pixels: Array
    weights: Array  # from 0 to 1: how well the blur model holds
    noise: float

    def shrunk(self, scale: float) -> Region:
        pixels, weights = (pyramid.shrunk(image, scale) for image in (self.pixels, self.weights))
        return Region(pixels, weights, self.noise * scale)

    def contrast(self) -> float:
        """The geometric mean of the spread of the values and that of the gradients."""
        corner = self.pixels[:-1, :-1]
        energy = (self.pixels[1:, :-1] - corner) ** 2 + (self.pixels[:-1, 1:] - corner) ** 2
        steepness = math.sqrt(energy.mean())
        return math.sqrt(steepness * float(self.pixels.std()))

    def has_edges(self, size: int) -> bool:
        """Whether means over small blocks bend anywhere by more than noise or shading would."""
        side = min(max(2, size // 6), min(self.pixels.shape) // 8)
        rows, columns = (length // side for length in self.pixels.shape)
        blocks = self.pixels[: rows * side, : columns * side].reshape(rows, side, columns, side)
        means = blocks.sum(axis=1).sum(axis=2) / side**2
        bend = max(np.abs(np.diff(means, 2, axis)).max() for axis in (0, 1))
        chance = _EDGE_OVER_NOISE * math.sqrt(6) * self.noise / side
        return bool(bend > max(chance, _EDGE_OVER_RANGE * np.ptp(means)))


def read_regions(
    pixels: Array, trusted: Array | None, windows: Sequence[Window], size: int
) -> list[Region]:
    """Those windows of (channel, y, x) pixels that have edges, in shared units near 1."""
    parts = []
    for rows, columns in windows:
        part = pixels[:, rows, columns].astype(np.float64, order="C")
        known = np.isfinite(part) & (True if trusted is None else trusted[:, rows, columns])
        if known.any(axis=(1, 2)).all():
            parts.append((np.where(known, part, 0), known))
    unit = max((np.abs(part).max() for part, _ in parts), default=0) or 1
    greys = []
    for part, known in parts:
        part /= unit
        if not known.all():
            part = _holes.fill_smoothly(part[:, None], known[:, None])[:, 0]
        grey = part.mean(axis=0)
        greys.append((grey - grey.mean(), at_ceiling(part), known.mean(axis=0, dtype=np.float32)))
    spread = max((np.ptp(grey) for grey, _, _ in greys), default=0)
    if spread < 1e-13:  # rounding alone
        return []
    # Whole numbers turn smooth shading into steps, which are not edges.
    rounding = 1 / math.sqrt(12) / unit / spread if pixels.dtype.kind in "ui" else 0.0
    regions = []
    for grey, clipped, known in greys:
        grey = (grey / spread).astype(np.float32)
        blocks, shares = (_noise.sample_blocks(image[None, None])[0] for image in (grey, known))
        noise = max(_noise.noise_in(blocks, shares.mean(axis=(1, 2))), min(rounding, 0.01))
        regions.append(Region(grey, _weights(clipped, known, size), noise))
    return [region for region in regions if region.has_edges(size)]


def _weights(clipped: Array, known: Array, size: int) -> Array:
    from scipy import ndimage

    def share_nearby(image: Array) -> Array:
        once = ndimage.uniform_filter(image, size // 2 | 1, np.float32)
        twice: Array = ndimage.uniform_filter(once, size // 2 | 1).clip(0, 1)
        return twice

    weights = np.ones(known.shape, np.float32)
    if clipped.any():
        clear = 1 / (1 + share_nearby(clipped) / _CLIPPED_SHARE)
        weights *= _CLIPPED_WEIGHT + (1 - _CLIPPED_WEIGHT) * clear
    if known.min() < 1:
        share = share_nearby(known)
        weights *= (share / share.max()) ** 4
    return weights
