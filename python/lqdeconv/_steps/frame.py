"""One frame of a user's image, made finite and of a type that the kernels read."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._survey.blur import Blur
from .._survey.light import Light, light_in
from .._survey.statistics import Survey
from . import conversion
from .interpolation import fill_smoothly


@dataclass(frozen=True)
class Frame:
    """Finite (channel, z, y, x) pixels, and which of them to believe."""

    pixels: Array
    limits: tuple[float, float]
    trusted: Array | None = None  # False where the pixels were filled in
    # Set if the method's own suspects were filled in too: the pixels with NaN only where untrusted.
    raw: Array | None = None
    row_limits: Array | None = None
    _lights: dict[tuple[Blur, int], Light] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if not math.isfinite(self.limits[1] - self.limits[0]):
            raise ValueError("image spans more than float64 can hold; scale it down")

    @classmethod
    def of(
        cls,
        pixels: Array,
        trusted: Array | None,
        threads: int,
        find_suspects: Callable[[Array], Array | None] | None = None,
    ) -> Frame:
        pixels = conversion.readable(pixels)
        low, high, rows = core.extremes(pixels, threads)
        if not (math.isfinite(low) and math.isfinite(high)):
            trusted = np.isfinite(pixels) & (True if trusted is None else trusted)
        if trusted is not None and trusted.all():
            trusted = None
        filled = pixels if trusted is None else fill_smoothly(pixels, trusted)
        raw = None
        suspects = None if find_suspects is None else find_suspects(filled)
        if suspects is not None and suspects.any():
            raw = pixels if trusted is None else np.where(trusted, filled, np.nan)
            trusted = ~suspects if trusted is None else trusted & ~suspects
            filled = fill_smoothly(filled, trusted)
        if trusted is not None:
            low, high, rows = core.extremes(filled, threads)
        return cls(filled, (low, high), trusted, raw, rows)

    @property
    def shape(self) -> tuple[int, int, int]:
        _, depth, height, width = self.pixels.shape
        return depth, height, width

    def part(self, where: Any, threads: int) -> Frame:
        """Some channels, or a window."""
        low, high, rows = core.extremes(pixels := self.pixels[where], threads)
        trusted, raw = (None if a is None else a[where] for a in (self.trusted, self.raw))
        return Frame(pixels, (low, high), trusted, raw, rows)

    def without(self, holes: Array, threads: int) -> Frame:
        """With these (y, x) pixels no longer trusted."""
        filled = Frame.of(self.pixels, np.broadcast_to(~holes, self.pixels.shape), threads)
        trusted = filled.trusted if self.trusted is None else self.trusted & ~holes
        raw = None if self.raw is None else np.where(holes, np.nan, self.raw)
        return replace(filled, trusted=trusted, raw=raw)

    def as_given(self) -> Array:
        """With the suspects as they came."""
        raw = self.raw
        return self.pixels if raw is None else np.where(np.isnan(raw), self.pixels, raw)

    def light(self, blur: Blur, sign: int) -> Light:
        """Measured once, for the choice of a route and for that route."""
        if (blur, sign) not in self._lights:
            self._lights[blur, sign] = light_in(self.pixels, self.limits, self.trusted, blur, sign)
        return self._lights[blur, sign]

    def survey(self, blur: Blur | None, noise: float | None) -> Survey:
        return Survey(self.pixels, self.limits, blur, noise, self.trusted)
