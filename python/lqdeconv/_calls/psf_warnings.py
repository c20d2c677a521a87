"""Warnings about a PSF that is likely to be a mistake."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._survey.blur import profile_along
from .axes import Axes


def warn_of_mistakes(kernels: Sequence[Array], axes: Axes) -> None:
    """The kernels are as the user gave them, finite and not all zero."""
    for kernel in kernels:
        weights = np.abs(kernel.astype(np.float64))
        weights /= weights.max()
        _warn_if_wrapped([profile_along(weights, axis) for axis in range(kernel.ndim)])


def _warn_if_wrapped(profiles: list[Array]) -> None:
    about_centre = about_corner = 0.0
    for profile in profiles:
        if (size := len(profile)) > 2:
            places = np.arange(size)
            about_centre += float(profile @ (places - size // 2) ** 2)
            about_corner += float(profile @ np.minimum(places, size - places) ** 2)
    if about_corner < 0.4 * about_centre:  # a thin ring gives 0.45
        warnings.warn(
            "psf has its weight in the corners, as if wrapped for an FFT, but its centre is taken "
            "to be at index n // 2; pass np.fft.fftshift(psf)",
            stacklevel=2,
        )
