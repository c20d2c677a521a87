"""The trained survey of counted light: the spectra, and what is known of the light."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .blur import Blur
from .counted import sample_planes
from .light import Light
from .schedule import KNOBS, Schedule, law_of, light_features, schedule_of
from .trained import TrainedSurvey

# The last solve smooths over no more than this many of the blur's radii, however noisy the frame.
_MOST_SMOOTHING = 2


class StagedSurvey(TrainedSurvey):
    """Of one channel. `law` and `schedule` are in its contrasts, with the light counted upwards."""

    _guards_slight_blurs = False

    def __init__(
        self,
        frame: Array,
        limits: tuple[float, float],
        blur: Blur,
        noise: float | None,
        trusted: Array | None,
        path: str,
        plans: Sequence[core.FftwPlan],
        threads: int,
        light: Light,
        sign: int,
    ) -> None:
        self.light, self.sign, self._whole_blur = light, sign, blur
        frame = sample_planes(frame, blur.ndim)
        trusted = None if trusted is None else sample_planes(trusted, blur.ndim)
        super().__init__(frame, limits, blur.projected, noise, trusted, path, plans, threads, True)
        contrast = float(self.contrast[0])
        self.is_clean = False  # it has no margin to match
        self.is_positive, self.reads_clipping = sign > 0 and self.low >= 0, light.is_clipped
        knots, last = np.array(core.KNOTS), self.advice.roots[-1]
        waves = 2 * np.pi * np.hypot.outer(np.append(knots, knots[-2:0:-1]), knots)
        np.minimum(last, _MOST_SMOOTHING * max(blur.radius, 1) * waves, out=last)
        self.ground = limits[sign < 0] + sign * light.ground * self.spread
        self.law = law_of(light, contrast)
        noise = min(float(self.noise[0]) / contrast, 2)  # a higher one was given, and is not there
        said = self.advice.gates[:, 0, -KNOBS:].T.astype(float)
        self.schedule: Schedule = schedule_of(said, noise, self.law)

    def _with_more(self, features: Array) -> Array:
        more = light_features(self.light, self._whole_blur, float(self.contrast[0]))
        cells = np.broadcast_to(more[:, None], (len(more), features[0, 0].size))
        return np.concatenate([features.ravel(), cells.ravel()])
