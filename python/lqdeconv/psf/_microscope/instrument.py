"""A microscope's light on a grid of voxels: where its focus is, and how far the light reaches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base.checks import Array
from .._taps import MAX_SIDE, fits
from .lens import Lens
from .quadrature import check_work, disk_means, nodes, pixel_means

Voxel = tuple[float, float, float]  # (z, y, x); z is 0 for a single plane.

# Radial samples in the finest period. Linear interpolation is then good to 0.1% of the peak.
_SAMPLES_PER_PERIOD = 28
# The default reach along the axis, in axial zeros. Every plane of a widefield PSF holds the same
# light, so it has no natural end. That of a confocal one fades as 1 / z^2.
_WIDEFIELD_ZEROS, _CONFOCAL_ZEROS, _FEWEST_ZEROS = 6, 4, 1.5
# Shares of the pupil: that whose cone must fit, and that whose rays must cross the axis inside.
_CONE_SHARE, _FOCUSED_SHARE = 0.95, 0.6
# In Airy radii: the reach in focus, and that of the fringes outside the cone.
_FOCUS_RINGS, _FRINGE_RINGS = 7, 2
# Voxels, in Airy radii or axial zeros, that can only come of mixed units.
_COARSEST, _FINEST = 100, 1e-3


@dataclass(frozen=True)
class Microscope:
    lens: Lens
    excitation: float | None = None  # None for even illumination.
    pinhole: float = math.inf

    def psf(self, voxel: Voxel, reach: Sequence[int] | None) -> Array:
        """The light in the voxels up to `reach` from the best focus, along (z, y, x)."""
        scales = (self.lens.axial_zero, self.lens.airy_radius, self.lens.airy_radius)
        ratios = [side / scale for side, scale in zip(voxel, scales, strict=True)]
        if max(ratios) > _COARSEST or min(ratios[1:]) < _FINEST:
            raise ValueError(
                f"spacing is {tuple(filter(None, voxel))} but wavelength is "
                f"{self.lens.wavelength:g}, so the PSF would be far "
                f"{'smaller' if max(ratios) > _COARSEST else 'larger'} than a voxel; "
                "expected both in one unit"
            )
        focus = self._best_focus(voxel)
        planes, rows, columns = reach or self._reach(voxel, focus)
        foci = focus + voxel[0] * np.arange(-planes, planes + 1)
        if self.lens.depth:
            return self._voxels(foci, voxel, (rows, columns))
        half = self._voxels(foci[planes:], voxel, (rows, columns))
        return np.concatenate([half[:0:-1], half])

    @property
    def _exciting(self) -> Lens | None:
        return None if self.excitation is None else replace(self.lens, wavelength=self.excitation)

    def _voxels(self, foci: Array, voxel: Voxel, reach: tuple[int, int]) -> Array:
        lens, exciting = self.lens, self._exciting
        lenses = [lens, exciting] if exciting else [lens]
        band = sum(2 * each.na / each.wavelength for each in lenses)
        step = 1 / (_SAMPLES_PER_PERIOD * band)
        count = int(math.hypot(voxel[1] * (reach[0] + 0.5), voxel[2] * (reach[1] + 0.5)) / step) + 3
        places, weights = nodes(sum(voxel[0] / each.axial_zero for each in lenses))
        fine = (foci[:, None] + voxel[0] * (places - 0.5)).ravel()
        if exciting:
            hole = self.pinhole * lens.airy_radius
            emitted = lens.intensity(fine, step, count + int(hole / step) + 3)
            light = disk_means(emitted, step, 2 * lens.na / lens.wavelength, hole, count)
            light *= exciting.intensity(fine, step, count)
        else:
            light = lens.intensity(fine, step, count)
        profiles = light.reshape(count, len(foci), -1) @ weights
        return pixel_means(profiles, step, band, voxel[1:], reach)

    def _best_focus(self, voxel: Voxel) -> float:
        """Where the central voxel is brightest. An index mismatch moves it from the point."""
        lens, zero = self.lens, self.lens.axial_zero
        if not lens.depth:
            return 0.0
        first, last = sorted([lens.crossing(0), lens.crossing(_FOCUSED_SHARE)])
        check_work((last - first) / zero * 1e6)
        foci = np.arange(first - 2 * zero, last + 2 * zero, zero / 4)
        rough = foci[lens.intensity(foci, 0.0, 1).argmax()]
        foci = rough + (2 * zero + voxel[0] / 2) * np.linspace(-1, 1, 101)
        return float(foci[self._voxels(foci, voxel, (0, 0)).argmax()])

    def _reach(self, voxel: Voxel, focus: float) -> tuple[int, ...]:
        """As deep as is wanted or, on a very fine grid, as fits; and as wide as the cone."""
        lens = self.lens
        zeros = float(np.clip(2 * self.pinhole, _CONFOCAL_ZEROS, _WIDEFIELD_ZEROS))
        drawn_out = max(abs(lens.crossing(share) - focus) for share in (0, _FOCUSED_SHARE))
        wanted = max(zeros * lens.axial_zero, drawn_out + 2 * lens.axial_zero)
        for extent in np.geomspace(wanted, _FEWEST_ZEROS * lens.axial_zero, 30):
            planes = math.ceil(min(extent / voxel[0], MAX_SIDE)) if voxel[0] else 0
            radius = self._radius(focus, planes * voxel[0])
            reach = (planes, *(math.ceil(radius / side) for side in voxel[1:]))
            if fits([2 * each + 1 for each in reach]):
                return reach
        raise ValueError(
            f"spacing is {tuple(filter(None, voxel))} and wavelength is {lens.wavelength:g}, "
            f"which makes a PSF of over {MAX_SIDE} voxels on a side or {MAX_SIDE**2} in all; "
            "check that both are in one unit, or give a shape"
        )

    def _radius(self, focus: float, extent: float) -> float:
        lens = self.lens
        cone = max(lens.cone_radius(_CONE_SHARE, focus + end) for end in (-extent, extent))
        # Rays near the critical angle land very far out, as a haze too thin to matter.
        matched = replace(lens, na=lens.aperture, depth=0.0)
        cone = min(cone, 1.5 * matched.cone_radius(_CONE_SHARE, extent + 2 * lens.axial_zero))
        return max(cone + _FRINGE_RINGS * lens.airy_radius, _FOCUS_RINGS * lens.airy_radius)
