"""Fast image deconvolution with nothing to tune: ``sharp = lqdeconv.deconvolve(blurred, psf)``."""

import importlib as _importlib
import typing as _typing

from . import psf
from ._calls.about import build_info
from ._calls.api import deconvolve, denoise, estimate_noise
from ._calls.plan import Plan
from ._steps.threshold import threshold

# These are loaded on first use, which keeps the import quick.
_LAZY = {
    name: module
    for module, names in {
        "._tasks.blind": ["estimate_psf"],
        "._methods.counts": ["Counts"],
        "._methods.iterative": ["BilateralRichardsonLucy", "RichardsonLucy", "VanCittert"],
        "._methods.linear": ["Inverse", "Tikhonov", "Wiener"],
        "._methods.splitting": ["HalfQuadratic", "SplitBregman"],
        "._priors.lq": ["Lq"],
        "._priors.papers": [
            "Adaptive",
            "Concatenated",
            "L0Surrogate",
            "MixedNorm",
            "TotalVariation",
        ],
        "._priors.patches": ["Patches"],
        "._tasks.sparse": ["sparse_solve"],
        "._tasks.upscale.api": ["upscale"],
    }.items()
    for name in names
}

if _typing.TYPE_CHECKING:
    from . import reference
    from ._methods.counts import Counts
    from ._methods.iterative import BilateralRichardsonLucy, RichardsonLucy, VanCittert
    from ._methods.linear import Inverse, Tikhonov, Wiener
    from ._methods.splitting import HalfQuadratic, SplitBregman
    from ._priors.lq import Lq
    from ._priors.papers import Adaptive, Concatenated, L0Surrogate, MixedNorm, TotalVariation
    from ._priors.patches import Patches
    from ._tasks.blind import estimate_psf
    from ._tasks.sparse import sparse_solve
    from ._tasks.upscale.api import upscale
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
    "Counts",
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
