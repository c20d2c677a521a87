"""What presets need to know about a frame, measured on a sample of it."""

from __future__ import annotations

import copy
import functools
import math

import numpy as np

from .._base.checks import Array
from .._base.native import core
from . import mismatch, tuning
from .blur import Blur
from .noise import noise_in, sample_blocks, sample_scale, scattered

# No PSF is exact to better than this share of the contrast, nor float32 to this of the range.
_LEAST_NOISE, _ROUNDING = 2e-3, 1e-6
# Shares of the contrast: noise above the first hides a mismatch, which may raise it to the second.
_HIDING_NOISE, _MOST_MISMATCH = 0.06, 0.12
_BLURRED = 0.1  # the PSF's energy; below it, little detail is left at middling frequencies


@functools.lru_cache(maxsize=8)
def _pair_places(count: int, sizes: tuple[int, ...]) -> Array:
    return np.stack(scattered(count, sizes), axis=1).astype(np.int64)


def covariance_of(
    frame: Array, limits: tuple[float, float], blur: Blur
) -> tuple[list[list[float]], list[float]]:
    """Of the channels' differences between pixels that are further apart than the blur; and the
    share of each one's that are 0."""
    low, high = limits
    down, across = (min(max(3, round(2 * blur.radius)), size // 2) for size in frame.shape[2:])
    places = _pair_places(256, (frame.shape[1], frame.shape[2] - down, frame.shape[3] - across))
    _, differences, covariance = core.pairs(frame, places, down, across, low, high - low)
    return covariance.tolist(), [row.count(0) / len(row) for row in differences.tolist()]


class Survey:
    """Statistics of a finite (channel, z, y, x) frame, each found when it is first asked for.

    Channels are described in `basis`, which decorrelates them. `contrast` and `noise` are per
    channel, in units of `spread`.
    """

    _pairs = (4096, 4096)  # to sample of one channel, and of several
    is_shared = False  # by the tiles of a frame, or the frames of a video
    is_clean = False  # so nearly free of noise that errors in the margin would show
    is_positive = False  # the result must have no negative values
    reads_clipping = False  # the method must know which pixels were clipped

    def __init__(
        self,
        frame: Array,
        limits: tuple[float, float],
        blur: Blur | None,
        noise: float | None = None,
        trusted: Array | None = None,
    ) -> None:
        self.low, self.high = limits
        self.spread = self.high - self.low or abs(self.high) or 1.0
        self._given, self._size = noise, frame[0].size
        self._blocks = self._shares = None
        if noise is None:
            self._blocks = sample_blocks(frame)
            self._shares = None if trusted is None else sample_blocks(trusted).mean((0, 2, 3))
        self.blur = blur or Blur(np.ones((1, 1)))
        self._tiles = None
        # Filled holes would pass for a mismatch.
        if blur is not None and noise is None and (trusted is None or trusted.mean() > 0.999):
            self._tiles = mismatch.sample_tiles(frame, blur)
        # Pixels further apart than the blur differ as much as in the sharp scene.
        lag = 3 if blur is None else max(3, round(2 * blur.radius))
        lags = [min(lag, size // 2) for size in frame.shape[2:]]
        places = _pair_places(
            self._pairs[len(frame) > 1] * sample_scale(frame),
            (frame.shape[1], frame.shape[2] - lags[0], frame.shape[3] - lags[1]),
        )
        self.means, self._differences, self._covariance = core.pairs(
            frame, places, lags[0], lags[1], self.low, self.spread
        )

    @functools.cached_property
    def basis(self) -> Array:
        """Rows are the principal components of the channels' differences, strongest first."""
        if len(self.means) == 1:
            return np.ones((1, 1))
        return np.linalg.eigh(self._covariance)[1].T[::-1].copy()

    def _in_basis(self, samples: Array) -> Array:
        centred: Array = (samples - self.means[:, None, None, None]) / self.spread
        if len(centred) > 1:
            centred = np.einsum("ab,bnyx->anyx", self.basis, centred)
        return centred

    @functools.cached_property
    def measured_noise(self) -> Array:
        """As given or as measured, with no allowance for other errors."""
        if self._given is not None or self._blocks is None:
            return np.full(len(self.means), (self._given or 0) / self.spread)
        is_blurred = self.blur.projected.energy < _BLURRED
        return np.array(
            [noise_in(blocks, self._shares, is_blurred) for blocks in self._in_basis(self._blocks)]
        )

    @functools.cached_property
    def contrast(self) -> Array:
        variance = np.einsum("ab,bc,ac->a", self.basis, self._covariance, self.basis)
        noise = np.minimum(self.measured_noise, 1e6) ** 2
        # The sample can miss a few bright points, but they set the spread.
        least = np.maximum(0.05 * np.minimum(noise, variance), 0.25 / self._size / len(variance))
        contrast: Array = np.sqrt(np.maximum(variance - noise, least))
        return contrast

    @functools.cached_property
    def texture(self) -> Array:
        """The mean over the RMS difference: 1 if Gaussian, near 0 for a few edges or points."""
        sizes = core.mean_sizes(self.basis, self._differences)
        power = sizes**2 * (math.pi / 2) - np.minimum(self.measured_noise, 1e6) ** 2
        texture: Array = np.sqrt(np.maximum(power, 0)) / self.contrast
        return texture

    @functools.cached_property
    def _white(self) -> Array:
        least = max(_LEAST_NOISE * self.contrast.max(), _ROUNDING)
        return np.clip(self.measured_noise, least, 1e3)

    @functools.cached_property
    def mismatch(self) -> float:
        """The share of `noise`'s power that is not white noise, as 0, 1/2 or 1."""
        return round(2 * (1 - float(self._white[0] / self.noise[0]) ** 2)) / 2

    @functools.cached_property
    def noise(self) -> Array:
        """The error that a solve should allow for."""
        noise = self._white
        visible = noise[0] < _HIDING_NOISE * self.contrast.max()
        room = (_MOST_MISMATCH * self.contrast.max()) ** 2 - noise**2
        if self._tiles is not None and visible:
            excess = mismatch.excess_power(self._in_basis(self._tiles), self.blur, noise)
            described = tuning.features(noise, self.contrast, self.texture, self.blur)
            excess *= tuning.predict("mismatch", described)["weight"]
            noise = np.sqrt(noise**2 + np.minimum(excess, np.maximum(room, 0)))
        return noise

    @functools.cached_property
    def described(self) -> Array:
        """The features that the fitted parameters follow."""
        return tuning.features(self.noise, self.contrast, self.texture, self.blur, self.mismatch)

    @functools.cached_property
    def ridges(self) -> Array:
        """The noise's power over that of the scene's gradients: a Wiener filter's rho."""
        return tuning.predict("tikhonov", self.described)["rho"]

    @property
    def margin_ridges(self) -> Array:
        return self.ridges

    def condensed(self) -> Survey:
        """A copy that has all the findings and none of the samples, to send to every tile."""
        for name, member in vars(Survey).items():
            if isinstance(member, functools.cached_property) and not name.startswith("_"):
                getattr(self, name)
        small = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, Survey):
                setattr(small, name, value.condensed())
            elif name.startswith("_") and not isinstance(value, (int, float, type(None))):
                delattr(small, name)
        return small

    @property
    def noise_level(self) -> float:
        """One figure for all channels, in the image's units."""
        if self._given is not None:
            return self._given
        return math.sqrt(np.mean(self.noise**2)) * self.spread * (self.high > self.low)
