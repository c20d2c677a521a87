"""What a method is given: one frame, as float planes on a periodic grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._base.checks import Array
from .._fourier import Fourier, Penalty, Shape
from .._survey import tuning
from .._survey.blur import Blur
from .._survey.statistics import Survey
from .conversion import Units
from .frame import Frame

_T = TypeVar("_T")


@dataclass
class Problem:
    fourier: Fourier
    blur: Blur
    survey: Survey
    units: Units
    frame: Shape  # the part of the grid, from its first corner, that is the user's
    axis_weights: tuple[float, float, float]  # of differences along z, y, x; 0 for no such axis
    report: Callable[[float], None]  # takes the share of the work that is done
    # The image with its margin and holes filled in. The method may overwrite it.
    observed: Array
    # If that differs from what was measured: the measurement, with NaN where there was none.
    measured: Array | None = None
    has_open_margin: bool = False  # what lies past the frame is a guess, which may be improved
    source: Frame | None = None  # the pixels that `observed` was read from

    @property
    def noise(self) -> Array:
        """Per channel, in working units."""
        return self.survey.noise * (self.survey.spread / self.units.scale)

    @property
    def contrast(self) -> Array:
        return self.survey.contrast * (self.survey.spread / self.units.scale)

    def tuned(self, name: str) -> dict[str, Array]:
        """The fitted parameters of a method, per channel, for this noise, contrast and blur."""
        return tuning.predict(name, self.survey.described)

    @property
    def ridges(self) -> Array:
        return self.survey.ridges

    @property
    def gradient_penalty(self) -> Penalty:
        """|F|^2 of the forward differences."""
        layout = self.fourier.layout
        pairs = zip(self.axis_weights, layout.frequencies, strict=True)
        return self.fourier.keep(
            "gradient",
            lambda: layout.separable(*((2 * w * np.sin(math.pi * f)) ** 2 for w, f in pairs)),
        )

    @property
    def identity_penalty(self) -> Penalty:
        layout = self.fourier.layout
        z, y, x = layout.frequencies
        return self.fourier.keep("identity", lambda: layout.separable(0 * z, 0 * y + 1, 0 * x))

    def part(self, start: float, stop: float) -> Problem:
        """The same problem, for a phase that makes up this span of the progress."""
        if (start, stop) == (0, 1):
            return self
        return replace(self, report=lambda share: self.report(start + share * (stop - start)))

    def steps(self, items: Sequence[_T]) -> Iterator[_T]:
        """Go through a method's iterations, reporting progress."""
        for done, item in enumerate(items, 1):
            yield item
            self.report(done / (len(items) + 1))
