"""Fades out the parts of a picture that are not a blurred scene: clipped ones, and filled holes."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array

_CLIPPED_SHARE = 0.002  # of a neighbourhood, that halves its contrast
_NARROWEST, _WIDEST = 11, 25  # pixels across a neighbourhood
# On a white page every edge is next to a clipped pixel, and they are all there is to go by.
_LEAST_CLEAR_EDGES = 0.2


def at_ceiling(channels: Array) -> Array:
    """Where any channel is on a plateau at the top of its range."""
    clipped = np.zeros(channels.shape[1:], bool)
    for channel in channels:
        low, high = channel.min(), channel.max()
        # Compression leaves a plateau uneven.
        top = channel > high - 0.02 * (high - low)
        below = np.count_nonzero(channel > high - 0.04 * (high - low)) - np.count_nonzero(top)
        if np.count_nonzero(channel == high) > 4 and np.count_nonzero(top) > below:
            clipped |= top
    return clipped


def faded(grey: Array, clipped: Array, known: Array, size: int, noise: float) -> Array:
    """The picture with its gradients weakened near clipped pixels, and where few are known.

    The weights vary slowly, so what is left is still blurred by the same kernel. Merely ignoring
    such places would not do: a clipped lamp rings far and wide in the image step.
    """
    if not clipped.any() and known.min() == 1:
        return grey
    width = min(max(size // 2 | 1, _NARROWEST), _WIDEST)
    weights = _share_nearby(known, width)
    weights = (weights / weights.max()) ** 4
    clear = 1 / (1 + _share_nearby(clipped, width) / _CLIPPED_SHARE)
    clear = _share_nearby(clear, width // 2 | 1)
    steps = np.hypot(grey[4:, 2:-2] - grey[:-4, 2:-2], grey[2:-2, 4:] - grey[2:-2, :-4])
    on_edges = clear[2:-2, 2:-2][steps > max(6 * noise, 0.02 * np.ptp(grey))]
    if np.count_nonzero(on_edges > 0.5) > _LEAST_CLEAR_EDGES * on_edges.size:
        weights *= clear
    return _integrated(np.diff(grey, axis=0) * weights[1:], np.diff(grey, axis=1) * weights[:, 1:])


def _share_nearby(image: Array, width: int) -> Array:
    from scipy import ndimage

    once = ndimage.uniform_filter(image, width, np.float32)
    twice: Array = ndimage.uniform_filter(once, width).clip(0, 1)
    return twice


def _integrated(down: Array, across: Array) -> Array:
    """The image whose differences are nearest to these, by Poisson's equation."""
    from scipy import fft

    zero = np.float32(0)
    divergence = np.diff(down, 1, 0, zero, zero) + np.diff(across, 1, 1, zero, zero)
    laplacian = np.add.outer(*(2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in divergence.shape))
    laplacian[0, 0] = np.inf
    image: Array = fft.idctn(fft.dctn(divergence) / laplacian.astype(np.float32))
    return image
