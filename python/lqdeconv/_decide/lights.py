"""Is a patch at the frame's extreme value a clipped light, a caption, or just the scene?

The search is in cpp/passes/retouch.cpp, and takes its limits from here.
"""

from __future__ import annotations

from typing import NamedTuple

from .._methods import Needs
from .._steps.frame import Frame
from .._steps.retouch import Retouched, retouched
from .._survey.blur import Blur


class Limits(NamedTuple):
    least_step: float = 0.06  # of the range, out of a patch: a gentler one would not ring
    least_area: float = 3  # pixels; fewer are noise that happens to be the extreme
    # A patch's steps, over the greatest that the blur leaves in an unclipped scene.
    too_sharp_for_scene: float = 1.25  # below it, the patch is left alone
    too_sharp_for_light: float = 1.6  # above it, a patch that no lights explain is a caption
    least_caption_step: float = 0.3  # of the depth of its surroundings; less is overexposure
    # Shares of the misfit at the clipped pixels before any light is fitted.
    most_misfit: float = 0.15  # with more left, the patch is not the PSF's image of lights
    most_misfit_if_left: float = 0.4  # the same, for a method that finds lights by itself
    least_explained: float = 0.6  # with a smaller fall in the whole misfit, their glare is absent
    least_brightness: float = 2.5  # in ranges: a dimmer light rings less than its retouch would
    sheer_step: float = 0.98  # of the depth around; above it, even a broad patch was drawn


LIMITS = Limits()
_SHARP_BLUR = 0.7  # the blur's greatest step; above it, nothing is sharper than the scene


def lights_and_captions(frame: Frame, blur: Blur, needs: Needs, threads: int) -> Retouched | None:
    if min(blur.steepest) > _SHARP_BLUR:
        return None
    return retouched(frame, blur, LIMITS, threads, leaves_lights=needs.finds_lights)
