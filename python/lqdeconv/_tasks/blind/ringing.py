"""Whether part of a picture is sharper than a blur allows: its restoration then rings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._base.checks import Array
from .grid import Grid
from .regions import TAILS, Region

# The weight of the gradient's square: this, plus that for each unit of (noise / range)^2.
_RIDGE, _NOISE_RIDGE = 0.003, 20.0
# Blur narrows the range of small print, which may so pass both ends; that counts for this share.
_BOTH_ENDS = 0.5
_RIPPLE = 0.2  # of its height: how deep the ripple is beside a light that is rightly restored


def overshoot(regions: Sequence[Region], grid: Grid, kernel: Array) -> float:
    """How far a linear restoration is from any scene, as a share of the picture's range.

    Restored lights and thin dark lines rightly pass one end of that range. So this is how far it
    passes both ends, as ringing does, or falls below no light at all.
    """
    ranges = np.array([np.quantile(region.pixels, TAILS) for region in regions])
    span = max(float(np.ptp(ranges, axis=1).max()), 1e-6)
    roughness = np.add.outer(*(4 * np.sin(np.pi * f) ** 2 for f in grid.frequencies))
    transfer, worst = grid.transfer(kernel), 0.0
    for region, (low, high) in zip(regions, ranges, strict=True):
        ridge = _RIDGE + _NOISE_RIDGE * float(region.noise / span) ** 2
        inverse = transfer.conj() / (np.abs(transfer) ** 2 + ridge * roughness)
        restored = grid.inside(grid.spectrum(region.pixels, kernel) * inverse)
        under, over = np.quantile(restored, TAILS)
        both_ends, below_black = min(low - under, over - high), low - under - region.darkest
        lights = max((restored.max() - high) - (low - restored.min()), 0)
        excess = max(_BOTH_ENDS * both_ends, below_black) - _RIPPLE * lights
        worst = max(worst, float(excess) / span)
    return worst
