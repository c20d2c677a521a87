"""The Fourier step: every FFTW plan and buffer, and the only code that knows of spectra."""

from .layout import Layout, Penalty, Shape, padded_shape
from .step import Fourier, Trust

__all__ = ["Fourier", "Layout", "Penalty", "Shape", "Trust", "padded_shape"]
