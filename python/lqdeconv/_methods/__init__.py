"""Methods: short loops over a prior step, a data step and the Fourier solve."""

from .base import Method, Needs

__all__ = ["Method", "Needs"]
