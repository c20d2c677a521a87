"""How far a tile must extend past the part of it that is kept."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._base.checks import Array
from ..._survey.blur import Blur
from ..._survey.noise import scattered

# A Wiener filter's rho at about 0.2% noise. The overlap is needed before the noise is known.
_RIDGE = 5e-4
# The share of that filter's energy which may lie beyond the overlap.
_TAIL = 1e-3
_LINES = 1024
_ACROSS = (256, 32)  # frequencies on each other axis, of a plane and of a volume
# For the priors, which reach out even with no blur; by the number of spatial axes.
_LEAST = {1: 64, 2: 32, 3: 16}


def overlap_along(axis: int, blurs: Sequence[Blur], lattice: int) -> int:
    """In pixels, for an axis of (z, y, x): a multiple of the method's lattice."""
    reach = max(_reach(blur.taps, axis) + blur.taps.shape[axis] // 2 for blur in blurs)
    return -(-max(reach, _LEAST[blurs[0].ndim]) // lattice) * lattice


def _reach(taps: Array, axis: int) -> int:
    """That of the Wiener filter: a Gaussian's width, but many widths where |K| has zeros."""
    taps = np.moveaxis(taps, axis, -1)
    size = taps.shape[-1]
    across = tuple(max(n, _ACROSS[taps.shape[0] > 1]) if n > 1 else 1 for n in taps.shape[:2])
    # The filter's energy along the axis is the sum of its energy at each frequency across it.
    first, second = scattered(_LINES, across)
    lines = np.fft.fftn(taps, across, (0, 1))[first, second]
    length = 32 * size
    transfer = np.fft.fft(lines, length)
    frequencies = (first[:, None] / across[0], second[:, None] / across[1], np.fft.fftfreq(length))
    roughness = sum(4 * np.sin(np.pi * f) ** 2 for f in frequencies)
    response = np.fft.ifft(transfer.conj() / (np.abs(transfer) ** 2 + _RIDGE * roughness))
    places = (np.arange(length) + size // 2) % length
    energy = np.bincount(np.minimum(places, length - places), (np.abs(response) ** 2).sum(axis=0))
    return int(np.searchsorted(np.cumsum(energy), (1 - _TAIL) * energy.sum()))
