"""A problem as the sensor saw it: faults belong to its channels, not to the decorrelated ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._base.checks import Array
from ..._steps import conversion, filling
from ..._steps.conversion import Units
from ..._steps.frame import Frame
from ..._steps.problem import Problem

_FEW_HOLES = 0.05


class Sensor:
    """The measurement and its holes, as (channel, z, y, x) over the frame, in working units.

    At first the holes are the masked pixels and the suspects. `problem.observed` has them filled.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.inside = (slice(None), *map(slice, problem.frame))
        self.noise: Array = np.sqrt(problem.units.basis.T**2 @ problem.noise**2)
        self.has_changed = False
        filled = self.filled()
        if problem.measured is None:
            self.measured = filled.copy()
            self.holes = self.unmeasured = np.zeros(filled.shape, bool)
        else:
            self.measured = self.unmixed(problem.measured)[self.inside].copy()
            self.unmeasured = np.isnan(self.measured)
            moved = np.abs(self.measured - filled) > 0.01 * self.noise[:, None, None, None]
            self.holes = self.unmeasured | moved

    def filled(self) -> Array:
        """The measurement with its holes filled."""
        return self.unmixed(self.problem.observed)[self.inside]

    def unmixed(self, planes: Array) -> Array:
        """Planes as a volume in the sensor's channels; with only one, the same memory."""
        fourier = self.problem.fourier
        if len(planes) == 1:
            return fourier.layout.volume(planes)
        volume = fourier.layout.volume(fourier.layout.planes())
        self._turn(self.problem.units.basis.T, fourier.layout.volume(planes), volume)
        return volume

    def mix(self, volume: Array, planes: Array) -> None:
        """The way back, into the first corner of the planes."""
        self._turn(self.problem.units.basis, volume, self.problem.fourier.layout.volume(planes))

    def _turn(self, basis: Array, source: Array, target: Array) -> None:
        units = Units(basis, np.zeros(len(basis)), 1.0)
        conversion.read(source, units, target, self.problem.fourier.threads)

    def refill(self, holes: Array) -> None:
        """Take these as the holes: fill them, and put the measurement back everywhere else."""
        observed = self.problem.observed
        self.mix(np.where(holes, self.filled(), self.measured), observed)
        unknown = np.zeros((len(holes), *self.problem.fourier.layout.shape), bool)
        # The margin was predicted from the pixels near the edges.
        reach = zip(self.problem.blur.taps.shape, self.problem.frame, strict=True)
        clear = (slice(None), *(slice(side - 1, size - side + 1) for side, size in reach))
        touched = holes | self.holes
        unknown[...] = np.count_nonzero(touched) > np.count_nonzero(touched[clear])
        unknown[self.inside] = holes
        filling.match_blur(self.problem, unknown)
        self.holes, self.has_changed = holes, True

    def mended(self) -> Problem:
        """The problem that is left."""
        problem, fourier = self.problem, self.problem.fourier
        if not self.has_changed and problem.measured is None:
            return problem
        measured = fourier.planes("measured")
        fourier.combine([(1, problem.observed)], measured)
        fourier.layout.volume(measured)[self.inside][:, self.holes.all(axis=0)] = np.nan
        return replace(problem, measured=measured if self.holes.any() else None)

    def frame(self) -> Frame:
        """What is now in the problem, in the image's units and with the limits that it had."""
        problem, pixels = self.problem, np.empty(self.holes.shape)
        volume = problem.fourier.layout.volume(problem.observed)
        conversion.write(volume, problem.units, pixels, problem.fourier.threads)
        # These holes are filled to suit the blur, so a few need not be avoided.
        trusted = ~self.holes if self.holes.mean() > _FEW_HOLES else None
        return Frame(pixels, (problem.survey.low, problem.survey.high), trusted)
