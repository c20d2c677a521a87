"""A candidate for a picture's blur: what kind it is, how large, and its taps."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ... import psf
from ..._base.checks import Array
from . import kernel as kernels
from . import pyramid

_FAINT = 0.01  # of a path's weight at each end, that does not count towards its length
# A path that is this round, and has less than this spread in pixels, is not called a shake.
_ROUND, _SPOT = 0.7, 3.0


@dataclass(frozen=True, eq=False)
class Blur:
    kind: Literal["none", "soft", "disk", "smear", "shake"]
    taps: Array  # square, odd, centred and summing to 1
    extent: float = 0.0  # pixels: the sigma if it is soft, and else the diameter or the length
    angle: float = 0.0  # of a smear, in degrees
    linear: bool = False  # whether it shows more clearly once a camera's gamma is undone

    def __str__(self) -> str:
        if self.kind == "soft":
            return f"a soft blur of sigma {self.extent:.2g}"
        if self.kind == "disk":
            return f"a disk of radius {round(self.extent / 2, 1 if self.extent < 40 else None):g}"
        if self.kind == "smear":
            return f"a smear of {self.extent:.0f} pixels at {round(self.angle) % 180} degrees"
        if self.kind == "shake":
            least, most = np.linalg.eigvalsh(_covariance(self.taps))
            is_spot = least > _ROUND**2 * most and self.spread < _SPOT
            return f"{'an uneven blur' if is_spot else 'a shake'} of {self.extent:.0f} pixels"
        return "no blur"

    @cached_property
    def spread(self) -> float:
        """The standard deviation along its longest axis, in pixels."""
        return math.sqrt(max(np.linalg.eigvalsh(_covariance(self.taps))[-1], 0))

    @property
    def axis(self) -> Array:
        """That axis, as a unit vector (down, across)."""
        return np.linalg.eigh(_covariance(self.taps))[1][:, -1]

    def scaled(self, factor: float) -> Blur:
        """On a grid that is `factor` times as fine."""
        if factor == 1 or self.kind == "none":
            return self
        if self.kind == "shake":
            blur = shake(pyramid.resized(self.taps, factor))
        elif self.kind == "smear":
            blur = smear(factor * self.extent, self.angle)
        else:
            blur = (soft if self.kind == "soft" else disk)(factor * self.extent)
        return replace(blur, linear=self.linear)

    def within(self, radius: int) -> Blur:
        """Without the taps that are farther from the centre."""
        cut = len(self.taps) // 2 - radius
        if cut <= 0:
            return self
        taps = self.taps[cut:-cut, cut:-cut]
        return replace(self, taps=kernels.centred(taps)) if taps.any() else NO_BLUR


NO_BLUR = Blur("none", np.ones((1, 1)))


def soft(sigma: float) -> Blur:
    return Blur("soft", psf.gaussian(sigma), sigma)


def disk(diameter: float) -> Blur:
    return Blur("disk", psf.disk(diameter / 2), diameter)


def smear(length: float, angle: float) -> Blur:
    taps = psf.motion(length, angle)
    square = np.pad(taps, [((max(taps.shape) - side) // 2,) * 2 for side in taps.shape])
    return Blur("smear", square, length, angle)


def shake(path: Array) -> Blur:
    path = kernels.centred(np.pad(path.astype(np.float64), 1))
    first = len(path) // 2 - kernels.reach(path)
    taps = path[first : len(path) - first, first : len(path) - first]
    along = np.argwhere(taps) @ Blur("shake", taps).axis
    order = np.argsort(along)
    ends = np.searchsorted(np.cumsum(taps[taps > 0][order]), [_FAINT, 1 - _FAINT])
    return Blur("shake", taps, float(np.ptp(along[order[ends]])) + 1)


def _covariance(taps: Array) -> Array:
    places, weights = np.argwhere(taps).T, taps[taps != 0]
    offsets = places - (places @ weights)[:, None]
    covariance: Array = (offsets * weights) @ offsets.T
    return covariance
