"""Spectra of regions and kernels, on a periodic grid with room for the kernels."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._steps import border

_RIM = 6  # pixels at the frame's edge, which depend on the scene past it
_BORDER_RIDGE = np.array([0.003])  # the noise's power over the scene's gradients'


class Grid:
    """For frames of one shape, and kernels of up to `size` a side. Spectra are in NumPy's order."""

    def __init__(self, frame: tuple[int, ...], size: int) -> None:
        from scipy import fft

        margins = border.margins("unknown", [(1, size, size)], 2)[1:]
        self.frame = frame
        self.shape = rows, columns = tuple(
            2 * fft.next_fast_len((length + margin + 1) // 2, real=True)
            for length, margin in zip(frame, margins, strict=True)
        )
        self.frequencies = fft.fftfreq(rows).astype("f4"), fft.rfftfreq(columns).astype("f4")

    def transfer(self, kernel: Array) -> Array:
        from scipy import fft

        taps = np.zeros(self.shape, np.float32)
        places = [
            (np.arange(n) - n // 2) % m for n, m in zip(kernel.shape, self.shape, strict=True)
        ]
        taps[np.ix_(*places)] = kernel
        return np.asarray(fft.rfft2(taps))

    def spectrum(self, image: Array, kernel: Array) -> Array:
        """Of the image, continued past its frame as a scene under that blur would be."""
        from scipy import fft

        height, width = self.frame
        volume = np.zeros((1, 1, *self.shape), np.float32)
        volume[0, 0, :height, :width] = image
        taps = kernel[None].astype(np.float32)
        border.extrapolate(volume, (1, height, width), taps, _BORDER_RIDGE, 1)
        return np.asarray(fft.rfft2(volume[0, 0]))

    def inside(self, spectrum: Array) -> Array:
        """The spectrum's image, within the frame's rim."""
        from scipy import fft

        height, width = self.frame
        return np.asarray(
            fft.irfft2(spectrum, self.shape)[_RIM : height - _RIM, _RIM : width - _RIM]
        )
