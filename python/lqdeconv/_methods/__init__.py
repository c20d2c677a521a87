"""Methods: short loops over a prior step, a data step and the Fourier solve."""

from .base import Method, Needs
from .iterative import BilateralRichardsonLucy, RichardsonLucy, VanCittert
from .linear import Inverse, Tikhonov, Wiener
from .splitting import HalfQuadratic, SplitBregman

__all__ = [
    "BilateralRichardsonLucy",
    "HalfQuadratic",
    "Inverse",
    "Method",
    "Needs",
    "RichardsonLucy",
    "SplitBregman",
    "Tikhonov",
    "VanCittert",
    "Wiener",
]
