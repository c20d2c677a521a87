"""An image made ready for the search for points, and the peaks in it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array, real_array
from ..._base.foreign import masked_pixels
from ..._base.machine import require_memory

_SHORTEST_SIDE = 5
_BYTES_PER_PIXEL = 32
_SAMPLES = 1 << 18
# Of the image's range: what float32 leaves of "no noise".
_LEAST_NOISE = 1e-6
# In standard deviations of the noise.
_SPIKE, _PEAK = 5, 5
# A star one pixel wide at half maximum still gives its neighbours more than this of its height.
_SHARPEST = 0.1
_MOST_PEAKS = 50_000
_BLOCK = 1 << 16


class Peaks(NamedTuple):
    """Local maxima, the most striking first."""

    places: Array  # (count, axes)
    heights: Array  # Of the smoothed image, above its surroundings.
    significance: Array
    smooth: Array  # The smoothed image.


def spread(values: Array) -> float:
    """The standard deviation, but for outliers."""
    values = values.ravel()[:: values.size // _SAMPLES | 1]
    deviations = np.abs(values - np.median(values))
    # The second quantile serves where most values are equal, as with very few photons.
    usual, rare = np.quantile(deviations, [0.5, 0.9])
    return float(usual / 0.6745 if usual > 0.02 * rare else min(rare / 1.645, np.std(values)))


class Field:
    """`values` span 0..1, and have their `missing` pixels and hot ones filled in."""

    def __init__(self, image: Any) -> None:
        pixels = real_array("image", image)
        colour = pixels.ndim >= 3 and pixels.shape[-1] <= 4
        shape = pixels.shape[:-1] if colour else pixels.shape
        if len(shape) not in (2, 3) or min(shape) < _SHORTEST_SIDE:
            raise ValueError(
                f"image has shape {pixels.shape}; expected a frame or a stack, with at least "
                f"{_SHORTEST_SIDE} pixels along each axis"
            )
        require_memory(pixels.size * _BYTES_PER_PIXEL)
        missing = ~np.isfinite(pixels)
        if (mask := getattr(image, "mask", None)) is not None and not callable(mask):
            missing |= np.asarray(mask, bool)
        elif (mask := masked_pixels(image)) is not None:  # of a list of planes
            missing |= mask
        if missing.all():
            raise ValueError("image has no usable pixel: all are NaN, infinite or masked")
        good = pixels[~missing]
        low, high = float(good.min()), float(good.max())
        del good
        with np.errstate(invalid="ignore", over="ignore"):
            values = ((pixels - np.float64(low)) / ((high - low) or 1.0)).astype(np.float32)
        values[missing] = 0
        self.topmost: Array = values == 1  # Where the sensor may have been full.
        self.full_scale = high >= 255 and high.is_integer() and not int(high) & (int(high) + 1)
        if colour:
            values, missing = values.mean(axis=-1), np.asarray(missing.any(axis=-1))
            self.topmost = np.asarray(self.topmost.any(axis=-1))
        self.values: Array = values
        self.missing: Array = missing
        steps = np.diff(values)[~(missing[..., 1:] | missing[..., :-1])]
        self.noise = max(spread(steps) / 2**0.5 if steps.size else 0.0, _LEAST_NOISE)
        if missing.any():
            self._fill()
        self._remove_spikes()

    def peaks(self, scale: int) -> Peaks:
        from scipy import ndimage

        smooth = ndimage.gaussian_filter(self.values, scale, truncate=3)
        contrast = smooth - ndimage.uniform_filter(smooth, 8 * scale + 1)
        # Taken from the filtered image, so that it holds for noise that is not white.
        noise = max(spread(contrast[~self.missing]), _LEAST_NOISE)
        tops = (contrast > _PEAK * noise) & (contrast == ndimage.maximum_filter(contrast, 3))
        places, heights = np.argwhere(tops), contrast[tops]
        order = np.argsort(-heights, kind="stable")[:_MOST_PEAKS]
        return Peaks(places[order], heights[order], heights[order] / noise, smooth)

    def _fill(self) -> None:
        """With the mean of the nearest good pixels; far from any, with the median."""
        from scipy import ndimage

        known = ~self.missing
        level = np.median(self.values[known]) if known.any() else 0.0
        for side in (3, 9):
            share = ndimage.uniform_filter(known.astype(np.float32), side)
            total = ndimage.uniform_filter(np.where(known, self.values, 0), side)
            reached = ~known & (share > 0.02)
            self.values[reached] = total[reached] / share[reached]
            known |= reached
        self.values[~known] = level

    def _remove_spikes(self) -> None:
        """Hot pixels and the tracks of cosmic rays are sharper than optics can make a point."""
        from scipy import ndimage

        values = self.values
        around = ndimage.uniform_filter(values, (1, 3, 3)[-values.ndim :])
        suspects = np.argwhere(values - around > _SPIKE * self.noise)
        padded = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(2, 2)] * 2, "reflect")
        windows = np.lib.stride_tricks.sliding_window_view(padded, (5, 5), (-2, -1))
        for start in range(0, len(suspects), _BLOCK):
            places = suspects[start : start + _BLOCK]
            patches = windows[tuple(places.T)]
            # Not the median, which on a star's flank is as high as the neighbours are.
            ground = np.quantile(patches, 0.25, axis=(1, 2))
            beside = np.minimum(patches[:, 1::2, 2].mean(axis=1), patches[:, 2, 1::2].mean(axis=1))
            sharp = beside - ground < _SHARPEST * (patches[:, 2, 2] - ground)
            values[tuple(places[sharp].T)] = np.median(patches[:, 1:4, 1:4], axis=(1, 2))[sharp]
            self.topmost[tuple(places[sharp].T)] = False
