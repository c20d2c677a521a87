"""Priors: each owns its step, from x to F'w, and its |F|^2."""

from .base import Prior, Stage
from .lq import Lq
from .papers import Adaptive, Concatenated, L0Surrogate, MixedNorm, TotalVariation
from .patches import Patches

__all__ = [
    "Adaptive",
    "Concatenated",
    "L0Surrogate",
    "Lq",
    "MixedNorm",
    "Patches",
    "Prior",
    "Stage",
    "TotalVariation",
]
