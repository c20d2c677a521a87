"""Which method restores this frame?"""

from __future__ import annotations

import warnings

import numpy as np

from .._base.checks import Array
from .._methods import Method
from .._methods.lq import FittedLq
from .._methods.photograph import Photograph
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.noise import scattered
from .glow import LEAST_SIDE, Glow, Way, glow_in, has_photon_noise, way_to_count
from .presets import Chooser, Preset
from .suns import is_sunlit_scene
from .terms import Terms

# The share of a signal or volume that is not suspect. Below it, impulses would pass for points.
_RIDDLED = 0.97
_MANY_NEGATIVE = 0.05  # of the pixels; fewer are clipped by Richardson-Lucy with no harm


def route_for(frame: Frame, blur: Blur, terms: Terms) -> Method:
    # The rarer methods are imported only when they are taken, which keeps start-up short.
    preset = terms.preset
    if isinstance(preset, Chooser):
        method = _chosen(preset, frame, blur, terms)
        return _made_robust(method, frame, blur) if preset.is_robust else method
    if isinstance(preset, Photograph):
        return _if_large_enough(preset, frame)
    if preset._name == "richardson-lucy" and getattr(preset, "iterations", 1) is None:
        return _lucy(preset, frame, blur)
    if is_named_counts(preset):
        return _counted(Glow(way_to_count(frame, blur, terms.lean)))
    return preset


def is_named_counts(preset: Preset) -> bool:
    """With none of its fields set."""
    return (
        isinstance(preset, Method)
        and preset._name == "counts"
        and {*vars(preset).values()} == {None}
    )


def _counted(glow: Glow) -> Method:
    from .._methods.counts import RoutedCounts, StagedCounts

    return StagedCounts(glow.sign) if glow.way is Way.STAGES else RoutedCounts(sign=glow.sign)


def _chosen(preset: Chooser, frame: Frame, blur: Blur, terms: Terms) -> Method:
    if blur.ndim == 1:
        from .signals import route_for_signal

        return route_for_signal(frame, blur, terms)
    glow = glow_in(frame, blur, terms.lean)
    if glow.way and not (blur.ndim == 2 and is_sunlit_scene(frame, blur)):
        return _counted(glow)
    return _if_large_enough(preset.photograph, frame) if blur.ndim == 2 else FittedLq()


def _if_large_enough(method: Photograph, frame: Frame) -> Method:
    return method if min(frame.pixels.shape[2:]) >= LEAST_SIDE else FittedLq()


def _made_robust(method: Method, frame: Frame, blur: Blur) -> Method:
    from .._methods.robust import Robust

    if method._needs(blur.ndim).fills:
        return Robust(method)
    # The route for counted light leaves out the suspects, but does not search for more.
    if blur.ndim != 2 and frame.trusted is not None and frame.trusted.mean() < _RIDDLED:
        return Robust(FittedLq())
    return method


def _lucy(plain: Method, frame: Frame, blur: Blur) -> Method:
    if frame.limits[0] < 0:
        _warn_if_much_is_negative(frame.pixels)
    if frame.limits[1] <= 0 or not has_photon_noise(frame, blur):
        return plain
    from .._methods.counts import CountedLucy

    return CountedLucy()


def _warn_if_much_is_negative(pixels: Array) -> None:
    z, y, x = scattered(400, pixels.shape[1:])
    if np.mean(pixels[:, z, y, x] < 0) > _MANY_NEGATIVE:
        warnings.warn(
            "many pixels are negative, as they are once a sky is subtracted. Richardson-Lucy must "
            'clip them, which makes faint things too bright; method "counts" keeps their flux',
            stacklevel=2,
        )
