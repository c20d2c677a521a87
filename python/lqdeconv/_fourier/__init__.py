"""The Fourier step: the only code that knows of FFTW, strips and spectra."""

from .layout import Layout, Penalty, Shape, padded_shape
from .step import Fourier, Source

__all__ = ["Fourier", "Layout", "Penalty", "Shape", "Source", "padded_shape"]
