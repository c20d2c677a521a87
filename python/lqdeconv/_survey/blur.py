"""A user's PSF, checked and brought to one form."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.native import core

# Outer slices with less than this share of the weight change nothing, even in float64.
_NEGLIGIBLE = 1e-13
_PROBE = 27
MOST_KEPT_TAPS = 1 << 14


class Blur:
    """A PSF as (z, y, x) taps that sum to 1, with odd sides and no empty rim."""

    def __init__(self, psf: Array) -> None:
        self.ndim = psf.ndim
        taps = _normalised(psf.astype(np.float64))
        profiles = [profile_along(np.abs(taps), axis) for axis in range(taps.ndim)]
        for axis, profile in enumerate(profiles):
            taps = _trimmed(taps, axis, profile)
        self.taps: Array = taps.reshape((1,) * (3 - taps.ndim) + taps.shape)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, taps=state["taps"].copy())  # a network may leave it unaligned

    @functools.cached_property
    def radius(self) -> float:
        """The RMS distance of the weight from its centroid, within a plane."""
        return math.hypot(*self.widths) / math.sqrt(12)

    @functools.cached_property
    def widths(self) -> list[float]:
        """Along y and x, of a box that spreads light as far."""
        profiles = [profile_along(np.abs(self.taps), axis) for axis in (1, 2)]
        offsets = [(at := np.arange(len(each))) - each @ at for each in profiles]
        return [math.sqrt(12 * p @ d**2) for p, d in zip(profiles, offsets, strict=True)]

    @functools.cached_property
    def energy(self) -> float:
        """The mean of |K|^2: 1 for no blur, and one over the area for a uniform one."""
        return float(np.sum(self.taps**2))

    @functools.cached_property
    def least_gain(self) -> float:
        """A bound on |K| from below, which is positive only for a slight blur."""
        return float(2 * self.taps.max() - np.abs(self.taps).sum())

    @functools.cached_property
    def flatness(self) -> float:
        """The geometric over the arithmetic mean of |K|^2: high for shake, low for a soft lens."""
        # An odd count misses the exact zeros that symmetric PSFs have at simple fractions.
        power = self.power(tuple(_PROBE if size > 1 else 1 for size in self.taps.shape))
        return math.exp(np.log(power / self.energy + 1e-4).mean())

    @functools.cached_property
    def steepest(self) -> tuple[float, float]:
        """Along y and x, the greatest step in the image of an edge of height 1."""
        down, across = (float(profile_along(np.abs(self.taps), axis).max()) for axis in (1, 2))
        return down, across

    @functools.cached_property
    def reach(self) -> tuple[int, int]:
        """Along y and x, how far from the centre all but 1% of the weight lies; at least 1."""

        def along(axis: int) -> int:
            profile = profile_along(np.abs(self.taps), axis)
            beyond = np.cumsum(profile + profile[::-1])[: len(profile) // 2]
            return max(int(np.count_nonzero(beyond > 0.01)), 1)

        return along(1), along(2)

    @functools.cached_property
    def roundness(self) -> float:
        """How like itself a plane PSF is after a quarter turn about its peak: 1 for a lens's."""
        side = max(self.taps.shape)
        y, x = np.argwhere(self.taps[0] >= 0.9 * self.taps.max()).mean(axis=0).round().astype(int)
        centred = np.pad(self.taps[0], side)[y : y + 2 * side + 1, x : x + 2 * side + 1]
        return float(np.sum(centred * np.rot90(centred))) / self.energy

    @functools.cached_property
    def is_symmetric(self) -> bool:
        """About both axes of a plane."""
        return all(np.abs(self.taps - np.flip(self.taps, axis)).sum() < 1e-5 for axis in (1, 2))

    @functools.cached_property
    def projected(self) -> Blur:
        """Summed along z."""
        return self if self.ndim < 3 else Blur(self.taps.sum(0))

    @functools.cached_property
    def halved(self) -> Blur:
        """For planes that were filtered, and then kept at every other row and column."""
        odd = np.ravel([(tap, 0) for tap in core.HALF_BAND])[:-1]
        half_band, taps = np.concatenate([odd[::-1], [0.5], odd]), self.taps
        for _ in range(2):
            spread = np.array([np.convolve(unit, half_band) for unit in np.eye(taps.shape[2])])
            taps = (taps @ spread[:, spread.shape[1] // 2 % 2 :: 2]).swapaxes(1, 2)
        return Blur(taps if self.ndim == 3 else taps[0])

    def power(self, shape: tuple[int, ...]) -> Array:
        """|K|^2 at the FFT frequencies of a (z, y, x) grid, which may be smaller than the PSF."""
        folded = np.zeros(shape)
        places = (np.arange(n) % size for n, size in zip(self.taps.shape, shape, strict=True))
        np.add.at(folded, np.ix_(*places), self.taps)
        power: Array = np.abs(np.fft.fftn(folded)) ** 2
        return power


def blur_of(psf: Array) -> Blur:
    """The same object for a PSF that was used lately, so that all that follows from it is kept."""
    if psf.size > MOST_KEPT_TAPS:
        return Blur(psf)
    return _kept_blur(psf.astype(np.float64).tobytes(), psf.shape)


@functools.lru_cache(maxsize=8)
def _kept_blur(taps: bytes, shape: tuple[int, ...]) -> Blur:
    return Blur(np.frombuffer(taps).reshape(shape))


def _normalised(psf: Array) -> Array:
    if not np.isfinite(psf).all():
        raise ValueError("psf holds NaN or infinite values; every value must be finite")
    if not (peak := np.abs(psf).max()):
        raise ValueError("psf is all zero; it must have a sum that is not zero")
    psf = psf / peak
    if abs(total := psf.sum()) < 1e-3 * np.abs(psf).sum():
        raise ValueError(
            f"psf sums to about zero ({total * peak:.3g}), so it cannot be scaled to 1"
        )
    normalised: Array = psf / total
    return normalised


def profile_along(weights: Array, axis: int) -> Array:
    profile: Array = weights.sum(tuple(a for a in range(weights.ndim) if a != axis))
    return profile / float(profile.sum())


def _trimmed(taps: Array, axis: int, profile: Array) -> Array:
    size = len(profile)
    reach = int(np.abs(np.flatnonzero(profile > _NEGLIGIBLE) - size // 2).max())
    if size // 2 + reach == size:  # an even side that is used to its first tap
        taps = np.concatenate([taps, np.zeros_like(taps.take([0], axis))], axis)
    return taps.take(np.arange(size // 2 - reach, size // 2 + reach + 1), axis)
