"""The dips that a blur leaves in a picture's spectrum, and the disks and smears that match them.

This needs no edges, so it also works on small print and on codes. The spectrum is read along rays
from its origin, each with its own trend, so a scene's favoured directions do not pass for a blur.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array

_TILE = 256  # pixels
# The sizes that a tile can show, in pixels. Smaller ones have no dip; larger ones' dips merge.
_LEAST_DIAMETER, _LEAST_LENGTH = 3.6, 5.0
_DIAMETERS_IN_TILE, _LENGTHS_IN_TILE = 5, 4
_WINDOW = 0.6  # the sigma, in a tile's frequencies, by which its window blurs the spectrum
_TREND = 0.03  # cycles a pixel: what varies more slowly along a ray is put down to the scene
_DEPTH = 0.03  # of the power beside a dip, that is left in it even with no noise
_RIPPLE = (-2.5, 1.0)  # nats, that it is clipped to. Higher peaks are the scene's own periods.
_FAINTEST = 0.05  # nats RMS: a kernel with less ripple than this cannot correlate fully
_LOW = 0.05  # cycles a pixel: frequencies above this count alike, and those below for less
# Nine in ten wrong shapes correlate less than the first plus the second over the tile's side.
_CHANCE, _CHANCE_PIXELS = 0.1, 8.0
_SMEAR_STARTS = 4
# Of a correlation, for each pixel that a smear's end moves. If that is short of chance, it stays.
_MOST_RISE = 0.15


class Match(NamedTuple):
    dips: float  # how far the correlation exceeds chance
    extent: float  # the diameter or the length, in pixels
    angle: float = 0.0  # degrees

    def enlarged(self, factor: int) -> Match:
        return self._replace(extent=factor * self.extent)

    def distance(self, other: Match) -> float:
        """Between the ends of two smears."""
        first, second = (cmath.rect(m.extent, math.radians(m.angle)) for m in (self, other))
        return min(abs(first - second), abs(first + second))


class Dips:
    """The ripple on the logarithm of the images' mean power spectrum, as (ray, frequency)."""

    def __init__(self, images: Sequence[Array]) -> None:
        from scipy import ndimage

        self._side = side = min(_TILE, *images[0].shape)
        self._radii = (np.arange(2, side // 2 + 1) / side).astype(np.float32)
        angles = np.arange(side)[:, None] * np.pi / side
        self._fy, self._fx = (np.array([np.sin(angles), np.cos(angles)]) * self._radii).astype("f4")
        self._around, self._detrend = _smoothers(len(self._radii), _TREND * side)
        level = np.log(_mean_power(images, side))
        noise = np.quantile(ndimage.gaussian_filter(level, _TREND * side / 2, mode="wrap"), 0.2)
        level = self._on_rays(level)
        nearby = ndimage.gaussian_filter1d(level @ self._around, 2, axis=0, mode="wrap")
        self._noise_share = np.exp(noise - nearby).clip(max=0.98).astype(np.float32)
        self._weight = (1 - self._noise_share) * self._radii / (self._radii + _LOW)
        self._weight /= self._weight.sum()
        level += 2 * np.log(self._radii) * (1 - self._noise_share)  # a scene's usual fall
        ripple = (level @ self._detrend).clip(*_RIPPLE)
        self._seen = self._weight * ripple / math.sqrt(np.vdot(self._weight, ripple**2) + 1e-30)

    def of(self, taps: Array, reduction: int) -> float:
        """The dips of any kernel, whose grid is `reduction` times as fine as the images'."""
        from scipy import fft

        # The window blurs the spectrum, which is to taper the kernel's autocorrelation.
        side, lags = self._side * reduction, np.arange(1 - len(taps), len(taps))
        taper = np.exp(-0.5 * (math.tau * _WINDOW * lags / side) ** 2)
        shape = (len(lags), len(lags))
        auto = fft.fftshift(fft.irfft2(np.abs(fft.rfft2(taps, shape)) ** 2, shape))
        wrapped = np.zeros((side, side), np.float32)
        np.add.at(wrapped, np.ix_(lags % side, lags % side), auto * np.outer(taper, taper))
        return self._dips(self._on_rays(fft.fft2(wrapped).real.clip(0)))

    def disk(self, longest: float) -> Match | None:
        """The best whose diameter is at most `longest`."""
        most = min(longest, self._side / _DIAMETERS_IN_TILE)
        if most <= _LEAST_DIAMETER:
            return None
        steps = math.ceil(math.log(most / _LEAST_DIAMETER, 1.035)) + 1
        diameters = np.geomspace(_LEAST_DIAMETER, most, steps)
        # A disk is alike on every ray, so sums over rings are enough to find it roughly.
        weight = self._weight.sum(axis=0)
        noise_share = (self._weight * self._noise_share).sum(axis=0) / weight
        models = self._ripple(self._disk_power(diameters), noise_share)
        matches = models @ self._seen.sum(axis=0) / np.sqrt(models**2 @ weight + _FAINTEST**2)
        nearby = (diameters[matches.argmax()] * np.linspace(0.975, 1.025, 11)).clip(max=most)
        return max(map(Match, map(self._dips, self._disk_power(nearby)), nearby.tolist()))

    def _disk_power(self, diameters: Array) -> Array:
        """(diameter, frequency), as the window blurs it."""
        from scipy import special

        radii = self._radii + np.array([[-1], [1]]) * _WINDOW / self._side
        phases = np.pi * np.multiply.outer(diameters, radii)
        return np.asarray(np.mean((2 * special.j1(phases) / phases) ** 2, axis=1), np.float32)

    def smears(self, longest: float) -> list[Match]:
        """The best few that are at most `longest` pixels long."""
        from scipy import fft, ndimage

        side = self._side
        most = min(longest, side / _LENGTHS_IN_TILE)
        # Evenly spaced dips make a pit in the cepstrum, at the smear's length and angle.
        ripple = np.zeros((side, side), np.float32)
        cells = tuple(np.rint(f * side).astype(np.intp) for f in (self._fy, self._fx))
        np.add.at(ripple, cells, self._seen * (self._radii + _LOW))
        cepstrum = fft.ifft2(ripple).real
        down, across = np.meshgrid(*[np.fft.fftfreq(side, 1 / side)] * 2, indexing="ij")
        lags = np.hypot(down, across)
        is_pit = cepstrum == ndimage.minimum_filter(cepstrum, 3, mode="wrap")
        is_pit &= (lags >= _LEAST_LENGTH) & (lags <= most) & (down * side + across < 0)
        deepest = np.argsort(cepstrum[is_pit])[:_SMEAR_STARTS]
        ends = zip(down[is_pit][deepest].tolist(), across[is_pit][deepest].tolist(), strict=True)
        return [self._smear_near(*end) for end in ends]

    def _smear_near(self, down: float, across: float) -> Match:
        """The best whose end is within a pixel of this one's."""

        def tried(y: float, x: float) -> tuple[float, float, float]:
            cycles = np.pi * (y * self._fy + x * self._fx)
            # sinc^2, whose ripple the window flattens as the smear grows.
            swing = math.exp(-0.5 * (math.tau * _WINDOW * math.hypot(y, x) / self._side) ** 2)
            rest = (1 - swing) / 2
            power = (swing * np.sin(cycles) ** 2 + rest + 1e-6) / (cycles**2 + rest + 1e-6)
            return self._dips(power), y, x

        best = tried(down, across)
        for step in (0.5, 0.25, 0.12):
            if best[0] < -_MOST_RISE * step:
                break
            for y, x in ((step, 0), (0, step)):
                _, down, across = best
                best = max(best, tried(down + y, across + x), tried(down - y, across - x))
        dips, down, across = best
        return Match(dips, math.hypot(down, across), math.degrees(math.atan2(-down, across)))

    def _dips(self, power: Array) -> float:
        """The correlation, less chance, with the ripple of this squared transfer function."""
        model = self._ripple(power, self._noise_share)
        norm = math.sqrt(np.vdot(self._weight, model**2) + _FAINTEST**2)
        return float(np.vdot(model, self._seen)) / norm - _CHANCE - _CHANCE_PIXELS / self._side

    def _ripple(self, power: Array, noise_share: Array) -> Array:
        floor = _DEPTH + noise_share
        relative = (power / (power @ self._around + 1e-9) + floor) / (1 + floor)
        ripple: Array = np.log(relative) @ self._detrend
        return ripple

    def _on_rays(self, spectrum: Array) -> Array:
        from scipy import ndimage

        places = np.array([self._fy, self._fx]) * self._side
        return np.asarray(ndimage.map_coordinates(spectrum, places, np.float32, 1, "grid-wrap"))


@functools.lru_cache(maxsize=4)
def _smoothers(count: int, sigma: float) -> tuple[Array, Array]:
    """Matrices that take a ray to its local mean, and to what a local straight line leaves."""
    offsets = np.subtract.outer(np.arange(count), np.arange(count))
    near = np.exp(-2 * (offsets / sigma) ** 2)
    wide = np.exp(-0.5 * (offsets / max(sigma, 1.5)) ** 2)
    first, second = ((wide * offsets**power).sum(axis=0) for power in (1, 2))
    line = wide * (second - first * offsets)
    matrices = (near / near.sum(axis=0), np.eye(count) - line / line.sum(axis=0))
    # Subnormal numbers would slow every product.
    around, detrend = (np.where(np.abs(m) > 1e-9, m, 0).astype(np.float32) for m in matrices)
    return around, detrend


def _mean_power(images: Sequence[Array], side: int) -> Array:
    """Over tiles that overlap by half or more."""
    from scipy import fft

    taper = np.hanning(side + 2)[1:-1].astype(np.float32)
    power = np.full((side, side), 1e-20)
    for image in images:
        tops, lefts = (
            np.linspace(0, n - side, math.ceil(2 * n / side) - 1).astype(int) for n in image.shape
        )
        for top in tops:
            tiles = np.array([image[top : top + side, left : left + side] for left in lefts])
            tiles -= tiles.mean(axis=(1, 2), keepdims=True)
            power += np.sum(np.abs(fft.fft2(tiles * np.outer(taper, taper))) ** 2, axis=0)
    return power
