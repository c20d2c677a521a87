"""Scalar diffraction by an objective that looks into a sample of another refractive index.

A ray is named by s = n sin(angle), which it keeps from one medium to the next. With the objective
focused at `focus`, the ray from a point at `depth` has the path
``depth sqrt(sample_index^2 - s^2) - focus sqrt(index^2 - s^2)``, as in Gibson and Lanni's model.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Array
from .._taps import FIRST_ZERO_OF_J1
from .quadrature import check_work, nodes

_BLOCK = 1 << 20
_PROBES = 257
_WORK_OF_A_BESSEL = 200
_WORK_OF_A_PHASE = 2000


@dataclass(frozen=True)
class Lens:
    na: float
    wavelength: float
    index: float
    sample_index: float
    depth: float

    @property
    def aperture(self) -> float:
        """The NA that counts: steeper rays cannot leave the sample, but from right at its face."""
        return min(self.na, self.sample_index) if self.depth > self.wavelength else self.na

    @property
    def airy_radius(self) -> float:
        return FIRST_ZERO_OF_J1 / (2 * math.pi) * self.wavelength / self.na

    @property
    def axial_zero(self) -> float:
        """How far from the focus the axis is first dark. No finer detail exists along it."""
        return self.wavelength / (self.index - math.sqrt(self.index**2 - self.aperture**2))

    def crossing(self, share: float) -> float:
        """The focus for the ray inside which this share of the light lies."""
        squared = share * min(self.na, self.sample_index) ** 2
        return self.depth * math.sqrt((self.index**2 - squared) / (self.sample_index**2 - squared))

    def cone_radius(self, share: float, focus: float) -> float:
        """How far from the axis that ray is, at this focus."""
        ray = math.sqrt(share) * self.aperture
        return abs(focus - self.crossing(share)) * ray / math.sqrt(self.index**2 - ray**2)

    def intensity(self, foci: Array, step: float, count: int) -> Array:
        """The light at `count` radii that are `step` apart, as (radii, foci)."""
        from scipy.special import j0

        rays, weights = self._rays(foci, step * count)
        work = count * (_WORK_OF_A_BESSEL + 2 * len(foci)) + _WORK_OF_A_PHASE * len(foci)
        check_work(len(rays) * work)
        check_work(count * len(foci) * _WORK_OF_A_PHASE)
        waves = np.exp(2j * np.pi * self._cycles(rays, foci)) * weights[:, None]
        parts = waves.view(np.float64)  # real and imaginary, side by side
        light, rows = np.empty((count, len(foci))), max(1, _BLOCK // max(parts.shape))
        for start in range(0, count, rows):
            radii = step * np.arange(start, min(start + rows, count))
            squares = (j0(np.outer(radii, rays * (2 * np.pi / self.wavelength))) @ parts) ** 2
            light[start : start + rows] = squares[:, ::2] + squares[:, 1::2]
        return light

    def _cycles(self, rays: Array, foci: Array) -> Array:
        """The path in wavelengths, as (rays, foci). It is complex for evanescent waves."""
        in_sample = self.depth * np.sqrt(self.sample_index**2 - rays**2 + 0j)
        in_immersion = np.outer(np.sqrt(self.index**2 - rays**2), foci)
        return np.asarray((in_sample[:, None] - in_immersion) / self.wavelength)

    def _rays(self, foci: Array, radius: float) -> tuple[Array, Array]:
        """Nodes and weights for the integral of s ds over the pupil."""
        # These variables keep the path smooth at the critical angle, where its slope in s is not.
        lowest = min(self.index, self.sample_index) if self.depth else self.index
        angle = math.asin(min(1, self.na / lowest))
        places, weights = self._nodes(lambda t: lowest * np.sin(angle * t), foci, radius)
        rays = lowest * np.sin(angle * places)
        weights = weights * rays * lowest * angle * np.cos(angle * places)
        if self.na <= lowest:
            return rays, weights
        # Past this the waves have faded to exp(-4 pi) on their way to the coverslip.
        span = min(math.sqrt(self.na**2 - lowest**2), 2 * self.wavelength / self.depth)
        places, faint = self._nodes(lambda t: np.hypot(lowest, span * t), foci, radius)
        return (
            np.concatenate([rays, np.hypot(lowest, span * places)]),
            np.concatenate([weights, faint * places * span**2]),
        )

    def _nodes(
        self, ray_at: Callable[[Array], Array], foci: Array, radius: float
    ) -> tuple[Array, Array]:
        rays = ray_at(np.linspace(0, 1, _PROBES))
        turns = np.abs(np.diff(self._cycles(rays, np.array([foci.min(), foci.max()])), axis=0))
        fastest = (turns.max(axis=1) + np.diff(rays) * radius / self.wavelength).max()
        return nodes(float(fastest) * _PROBES + 3)
