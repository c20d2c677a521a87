"""Fast image deconvolution with nothing to tune: ``sharp = lqdeconv.deconvolve(blurred, psf)``."""

from . import psf, reference
from ._api import deconvolve, denoise, estimate_noise
from ._blind import estimate_psf
from ._methods import (
    BilateralRichardsonLucy,
    HalfQuadratic,
    Inverse,
    RichardsonLucy,
    SplitBregman,
    Tikhonov,
    VanCittert,
    Wiener,
)
from ._native import build_info
from ._plan import Plan
from ._priors import Adaptive, Concatenated, L0Surrogate, Lq, MixedNorm, Patches, TotalVariation
from ._sparse import sparse_solve
from ._threshold import threshold
from ._upscale import upscale

__version__ = "0.1.0"

__all__ = [
    "Adaptive",
    "BilateralRichardsonLucy",
    "Concatenated",
    "HalfQuadratic",
    "Inverse",
    "L0Surrogate",
    "Lq",
    "MixedNorm",
    "Patches",
    "Plan",
    "RichardsonLucy",
    "SplitBregman",
    "Tikhonov",
    "TotalVariation",
    "VanCittert",
    "Wiener",
    "build_info",
    "deconvolve",
    "denoise",
    "estimate_noise",
    "estimate_psf",
    "psf",
    "reference",
    "sparse_solve",
    "threshold",
    "upscale",
]
