"""The Fourier step: the only code that knows of FFTW, strips and spectra."""

from .layout import Layout, Penalty, Shape, padded_shape
from .rows import Source, Stencil
from .step import Fourier

__all__ = ["Fourier", "Layout", "Penalty", "Shape", "Source", "Stencil", "padded_shape"]
