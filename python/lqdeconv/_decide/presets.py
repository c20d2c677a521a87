"""Methods by name. Each chooses its own parameters, whatever the image's units."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from .._base import checks as check
from .._methods import Method, Needs
from .._methods.lq import FittedLq
from .._methods.photograph import BEST, PHOTOGRAPH, Photograph

_MOST_PLANES = 8  # that any route keeps


@dataclass(frozen=True)
class Chooser:
    """A preset that looks at each frame, and chooses a route for it."""

    photograph: Photograph
    is_robust: bool = False


Preset = Method | Chooser


def _from(module: str, make: Callable[[Any], Method]) -> Callable[[], Method]:
    """Importing them all would take longer than restoring a small picture does."""
    return lambda: make(import_module(f".._methods.{module}", __package__))


PRESETS: dict[str, Callable[[], Preset]] = {
    "fast": lambda: Chooser(PHOTOGRAPH),
    "best": lambda: Chooser(BEST),
    "robust": lambda: Chooser(BEST, is_robust=True),
    "photograph": lambda: PHOTOGRAPH,
    "counts": _from("counts", lambda module: module.Counts()),
    "lq": FittedLq,
    "tv": _from("splitting", lambda module: module.total_variation("l2")),
    "tv-l1": _from("splitting", lambda module: module.total_variation("l1")),
    "adaptive": _from("adaptive", lambda module: module.TunedAdaptive()),
    "wiener": _from("linear", lambda module: module.Wiener()),
    "tikhonov": _from("linear", lambda module: module.Tikhonov()),
    "inverse": _from("linear", lambda module: module.Inverse()),
    "van-cittert": _from("iterative", lambda module: module.VanCittert(reblur=True)),
    "richardson-lucy": _from("iterative", lambda module: module.RichardsonLucy()),
    "bilateral-rl": _from("iterative", lambda module: module.BilateralRichardsonLucy()),
}


@functools.cache
def _preset(name: str) -> Preset:
    return PRESETS[name]()


def resolve(method: Any) -> Preset:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a preset's name or a method object such as HalfQuadratic(Lq(2 / 3)), "
            f"not {method!r}"
        )
    return _preset(check.choice("method", method, PRESETS))


def usual_method(preset: Preset, ndim: int) -> Method:
    """What restores a frame that shows nothing special."""
    if isinstance(preset, Method):
        return preset
    method = preset.photograph if ndim == 2 else FittedLq()
    if not preset.is_robust:
        return method
    from .._methods.robust import Robust

    return Robust(method)


def needs_of(preset: Preset, ndim: int) -> Needs:
    needs = usual_method(preset, ndim)._needs(ndim)
    if isinstance(preset, Method):
        return needs
    # Each channel of a signal chooses its own method.
    return replace(needs, joint=ndim > 1, most_planes=_MOST_PLANES)
