"""The image step: a region's main edges, made sharp by Xu, Zheng and Jia's L0 surrogate."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Array
from ..._base.native import core
from ..._fourier import Fourier, padded_shape
from ..._fourier.correlation import Correlator
from ..._steps import border
from ..._steps.threshold import lq_rule, weight_for_cutoff
from .constants import Constants

_EPSILONS = 6
_AXIS_WEIGHTS = (0.0, 1.0, 1.0)
# The noise's power over the scene's gradients', for the border. High, as the kernel is a guess.
_BORDER_RIDGE = np.array([0.01])


class EdgeStep:
    """One region at one level of the pyramid."""

    def __init__(self, pixels: Array, kernel: Array, constants: Constants, threads: int) -> None:
        height, width = pixels.shape
        frame, self._constants = (1, height, width), constants
        grid = padded_shape(frame, border.margins("unknown", [(1, *kernel.shape)], 2))
        self._fourier = fourier = Fourier(grid, 1, np.dtype(np.float32), threads)
        layout = fourier.layout
        self._penalty = layout.separable(*(4 * np.sin(np.pi * f) ** 2 for f in layout.frequencies))
        self._transfer, self._sharp = layout.spectrum(), layout.planes()
        self._gradients = [layout.planes(), layout.planes()]

        self._observed = observed = layout.planes()
        observed[0, :height, :width] = pixels
        border.extrapolate(layout.volume(observed), frame, kernel[None], _BORDER_RIDGE, threads)
        fourier.observe(observed)
        self._correlate = Correlator(fourier, self._differences(observed))
        self._inside = np.zeros(grid[1:], bool)
        self._inside[1 : height - 2, 1 : width - 2] = True

    def __call__(self, kernel: Array, weight: float, whitening: float) -> list[Array]:
        """The normal equations for the next kernel, from the edges that this one explains."""
        epsilon = self._sharpen(kernel, weight)
        down, across = edges = self._differences(self._sharp)
        kept = self._inside & (down**2 + across**2 > (self._constants.edge_cutoff * epsilon) ** 2)
        down *= kept
        across *= kept
        return self._correlate(edges, len(kernel) // 2, whitening)

    def objective(self, kernel: Array, weight: float) -> float:
        """|k*x - y|^2 + weight * surrogate(grad x) over the frame, at this kernel's best x."""
        epsilon = self._sharpen(kernel, weight)
        blurred = self._fourier.planes("blurred")
        self._fourier.convolve(self._sharp, blurred)
        self._fourier.settle()
        down, across = self._differences(self._sharp)
        surrogate = np.minimum((down**2 + across**2) / epsilon**2, 1)
        return float(((blurred - self._observed) ** 2 + weight * surrogate)[0, self._inside].sum())

    def _sharpen(self, kernel: Array, weight: float) -> float:
        """Find the sharp image, as epsilon falls. Returns the last epsilon."""
        fourier, constants = self._fourier, self._constants
        fourier.transfer = fourier.spectrum_of(kernel[None], self._transfer)
        rhos = np.geomspace(constants.first_rho, constants.last_rho, _EPSILONS).tolist()
        for index, rho in enumerate(rhos):
            epsilon = math.sqrt(weight / rho)
            pull = self._steeper_than(epsilon) if index else None
            fourier.solve(pull, self._penalty, [rho], self._sharp)
        fourier.settle()
        return epsilon

    def _steeper_than(self, epsilon: float) -> core.Source:
        """F'w, where w is the sharp image's gradient if that is above epsilon, and else 0."""
        rule = lq_rule(0, weight_for_cutoff(0, epsilon))
        height = self._fourier.layout.rows
        fixed = (self._sharp, height, _AXIS_WEIGHTS, [1.0], core.Grouping.isotropic, rule)
        return core.gradient_step(*fixed)

    def _differences(self, image: Array) -> list[Array]:
        for axis, gradient in enumerate(self._gradients, 1):
            lines, out = image.swapaxes(0, axis), gradient.swapaxes(0, axis)
            np.subtract(lines[1:], lines[:-1], out=out[:-1])
            np.subtract(lines[0], lines[-1], out=out[-1])
        return self._gradients
