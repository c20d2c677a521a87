"""Methods by name. Each chooses its own parameters, whatever the image's units."""

from __future__ import annotations

from typing import Any

from .._base import checks as check
from .._priors.papers import TotalVariation
from . import Method
from .adaptive import TunedAdaptive
from .best import Best
from .fast import Fast
from .iterative import BilateralRichardsonLucy, RichardsonLucy, VanCittert
from .linear import Inverse, Tikhonov, Wiener
from .robust.method import Robust
from .splitting import SplitBregman

PRESETS: dict[str, Method] = {
    "fast": Fast(),
    "best": Best(),
    "robust": Robust(),
    "tv": SplitBregman(TotalVariation()),
    "tv-l1": SplitBregman(TotalVariation(), data="l1"),
    "adaptive": TunedAdaptive(),
    "wiener": Wiener(),
    "tikhonov": Tikhonov(),
    "inverse": Inverse(),
    "van-cittert": VanCittert(reblur=True),
    "richardson-lucy": RichardsonLucy(),
    "bilateral-rl": BilateralRichardsonLucy(),
}


def resolve(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a preset's name or a method object such as HalfQuadratic(Lq(2 / 3)), "
            f"not {method!r}"
        )
    return PRESETS[check.choice("method", method, PRESETS)]
