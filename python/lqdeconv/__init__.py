"""Fast image deconvolution with nothing to tune: ``sharp = lqdeconv.deconvolve(blurred, psf)``."""

import importlib as _importlib
import typing as _typing

from . import psf
from ._api import deconvolve, denoise, estimate_noise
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
from ._threshold import threshold

# These are loaded on first use, which keeps the import quick.
_LAZY = {"estimate_psf": "._blind", "sparse_solve": "._sparse", "upscale": "._upscale"}

if _typing.TYPE_CHECKING:
    from . import reference
    from ._blind import estimate_psf
    from ._sparse import sparse_solve
    from ._upscale import upscale
else:

    def __getattr__(name: str) -> object:
        if name == "reference":
            return _importlib.import_module(".reference", __name__)
        if name in _LAZY:
            return getattr(_importlib.import_module(_LAZY[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
