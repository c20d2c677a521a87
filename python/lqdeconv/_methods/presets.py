"""Methods by name. Each chooses its own parameters, whatever the image's units."""

from __future__ import annotations

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any

from .._base import checks as check
from .base import Method

# Each preset's module, and how to make it from that. Importing them all would take longer than
# restoring a small picture does.
PRESETS: dict[str, tuple[str, Callable[[Any], Method]]] = {
    "fast": ("fast", lambda module: module.Fast()),
    "best": ("best", lambda module: module.Best()),
    "robust": ("robust", lambda module: module.Robust()),
    "photograph": ("photograph", lambda module: module.Photograph()),
    "counts": ("counts", lambda module: module.Counts()),
    "lq": ("lq", lambda module: module.FittedLq()),
    "tv": ("splitting", lambda module: module.total_variation("l2")),
    "tv-l1": ("splitting", lambda module: module.total_variation("l1")),
    "adaptive": ("adaptive", lambda module: module.TunedAdaptive()),
    "wiener": ("linear", lambda module: module.Wiener()),
    "tikhonov": ("linear", lambda module: module.Tikhonov()),
    "inverse": ("linear", lambda module: module.Inverse()),
    "van-cittert": ("iterative", lambda module: module.VanCittert(reblur=True)),
    "richardson-lucy": ("iterative", lambda module: module.RichardsonLucy()),
    "bilateral-rl": ("iterative", lambda module: module.BilateralRichardsonLucy()),
}


@functools.cache
def _preset(name: str) -> Method:
    module, make = PRESETS[name]
    return make(import_module(f".{module}", __package__))


def resolve(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a preset's name or a method object such as HalfQuadratic(Lq(2 / 3)), "
            f"not {method!r}"
        )
    return _preset(check.choice("method", method, PRESETS))
