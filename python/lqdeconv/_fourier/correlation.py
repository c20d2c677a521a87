"""The normal equations for a 2-D kernel that takes some images to others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .step import Fourier


class Correlator:
    """For the k that minimises the sum of |k * input - target|^2, on a grid of one plane."""

    def __init__(self, fourier: Fourier, targets: Sequence[Array]) -> None:
        self._fourier, layout = fourier, fourier.layout
        self._targets = [fourier.transform(target, layout.spectrum()) for target in targets]
        self._input, self._term, self._auto, self._cross = (layout.spectrum() for _ in range(4))

    def __call__(self, inputs: Sequence[Array], radius: int, whitening: float) -> list[Array]:
        """The inputs' autocorrelation to 2 radius, and correlation with the targets to radius.

        Frequencies are weighted by 1 / (1 + whitening |K|^2), for the grid's present blur K.
        """
        auto, cross, term = self._auto, self._cross, self._term
        scale = 1 / self._fourier.layout.size
        for index, (image, target) in enumerate(zip(inputs, self._targets, strict=True)):
            spectrum = self._fourier.transform(image, self._input)
            for factor, total in ((spectrum, auto), (target, cross)):
                core.multiply(factor, spectrum, True, scale, term if index else total)
                if index:
                    total += term
        if whitening:
            transfer = self._fourier.transfer
            core.multiply(transfer, transfer, True, whitening, term)
            term[..., 1::2] = term[..., ::2]
            term += 1
            auto /= term
            cross /= term
        return [self._lags(auto, 2 * radius), self._lags(cross, radius)]

    def _lags(self, spectrum: Array, reach: int) -> Array:
        """The part of the inverse transform within `reach` of the origin. Uses up the spectrum."""
        _, height, width = self._fourier.layout.shape
        image = self._fourier.planes("lags")
        self._fourier.invert_near_origin(spectrum, reach, image)
        lags = np.arange(-reach, reach + 1)
        window: Array = image[0, lags % height][:, lags % width]
        return window
