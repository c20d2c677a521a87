"""The kernel step: a non-negative least-squares fit, and the tidying after it."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._fourier import Fourier, padded_shape

_DESCENT_STEPS = 16
_PATH_WIDTH = 0.6  # pixels
_BRIGHT = 0.5  # of the peak: a piece that reaches this is a place where the camera dwelt
_WIDEST_GAP = 0.5  # of a path's width: where the camera was quick, it breaks for less than this


def point(radius: int) -> Array:
    return np.pad(np.ones((1, 1), np.float32), radius)


def reach(kernel: Array) -> int:
    """How far the farthest tap is from the centre, along either axis."""
    return int(np.abs(np.argwhere(kernel) - len(kernel) // 2).max())


def softened(auto: Array, cross: Array, spill: float) -> tuple[Array, Array]:
    """The normal equations for edges that spill this share into each neighbour.

    The L0 step makes edges sharper than any in a sharp photograph. Left alone, the difference would
    be counted as blur.
    """
    from scipy import ndimage

    taps = np.array([spill, 1 - 2 * spill, spill])
    for axis in (0, 1):
        auto = ndimage.convolve1d(auto, np.convolve(taps, taps), axis)
        cross = ndimage.convolve1d(cross, taps, axis)
    return auto, cross


def off_path_cost(kernel: Array, path_level: float) -> Array:
    """Reweighted L1: the peak's height far from the camera's path, and little on or beside it."""
    from scipy import ndimage

    nearby = ndimage.gaussian_filter(kernel, _PATH_WIDTH, mode="constant")
    cost: Array = kernel.max() / (1 + nearby / (path_level * nearby.max()))
    return cost


class KernelFit:
    """Descends on k'Ak / 2 - k'cross + ridge |k|^2 / 2 + k'cost over k >= 0, by FISTA.

    A is convolution with `auto`. It and `cross` are first scaled to give A a diagonal of 1.
    """

    def __init__(self, size: int) -> None:
        grid = padded_shape((1, size, size), (0, size - 1, size - 1))
        self._fourier = Fourier(grid, 1, np.dtype(np.float32), 1)
        self._ahead = self._fourier.layout.planes()  # stays 0 outside the kernel

    def __call__(
        self, auto: Array, cross: Array, start: Array, ridge: float, cost: Array | float
    ) -> Array:
        fourier, size = self._fourier, len(start)
        energy = auto[size - 1, size - 1]
        fourier.transfer = fourier.spectrum_of(auto[None] / energy)
        curvature = fourier.transfer[..., ::2]  # the real part, which is all of it
        step = 1 / (float(curvature.max()) + ridge)
        curvature[...] = 1 - step * (curvature + ridge)
        fourier.transfer[..., 1::2] = 0
        push = (step * (cross / energy - cost)).astype(np.float32)

        ahead, moved = self._ahead, fourier.planes("moved")
        window = np.s_[0, :size, :size]
        kernel = ahead[window] = start
        for done in range(_DESCENT_STEPS):
            fourier.convolve(ahead, moved)
            fourier.settle()
            previous, kernel = kernel, np.maximum(moved[window] + push, 0)
            ahead[window] = kernel + done / (done + 3) * (kernel - previous)
        return kernel if kernel.any() else start


def tidied(kernel: Array, floor: float, island: float) -> Array:
    """Without faint taps and small islands, centred and summing to 1."""
    from scipy import ndimage

    kept = kernel >= floor * kernel.max()
    labels, _ = ndimage.label(kept, np.ones((3, 3)))
    masses = np.bincount(labels.ravel(), (kernel * kept).ravel())
    kernel = kernel * (masses >= min(island * masses.sum(), masses.max()))[labels] * kept
    return centred(kernel)


def without_echoes(kernel: Array) -> Array:
    """Without faint pieces far from the path, which come from a scene's repeats, as in print."""
    from scipy import ndimage

    labels, _ = ndimage.label(kernel, np.ones((3, 3)))
    reached = kernel >= _BRIGHT * kernel.max()
    while True:
        path = np.isin(labels, labels[reached])
        width = np.ptp(np.argwhere(path), axis=0).max() + 1
        reached = (labels > 0) & (ndimage.distance_transform_edt(~path) <= _WIDEST_GAP * width + 1)
        if np.array_equal(reached, path):
            return kernel if path[kernel > 0].all() else centred(kernel * path)


def centred(kernel: Array) -> Array:
    """Moved by whole pixels until the centre of mass is in the middle one, and summing to 1."""
    size = len(kernel)
    offsets = np.arange(size) - size // 2
    # Taps that are pushed out of the window move the centre again.
    for _ in range(size):
        kernel = kernel / kernel.sum()
        down, right = (round(float(kernel.sum(axis) @ offsets)) for axis in (1, 0))
        if down == right == 0:
            break
        moved = np.pad(kernel, size)[size + down :, size + right :][:size, :size]
        if not moved.any():
            break
        kernel = moved
    unit: Array = kernel / kernel.sum()
    return unit
