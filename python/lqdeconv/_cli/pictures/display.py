"""From values to the levels of a screen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._files import Array, Picture
from ..._files.depth import finite_range, nominal_white

_SAMPLES = 1 << 18
# The ground is dark if the median is within this share of the way from the darkest to the top.
# In a stack the haze lifts it.
_DARK, _DARK_IN_A_STACK = 0.12, 0.3
# Light is what stands so many standard deviations above the ground. Its median is shown this grey.
_LIT, _MIDDLE_GREY = 4, 0.3


@dataclass(frozen=True)
class Scale:
    black: float
    white: float
    stretch: float = 0.0  # Level t is shown as asinh(stretch t) / asinh(stretch); 0 is linear.

    def as_rgb8(self, plane: Array) -> Array:
        levels = (plane.astype(np.float64) - self.black) / ((self.white - self.black) or 1.0)
        levels = np.nan_to_num(levels).clip(0, 1)
        if self.stretch:
            levels = np.arcsinh(self.stretch * levels) / np.arcsinh(self.stretch)
        samples = np.atleast_3d(np.rint(levels * 255).astype(np.uint8))
        return np.broadcast_to(samples, (*samples.shape[:2], 3))


def is_bright_on_dark(source: Picture, volume: Array) -> bool:
    """Stars or fluorescence. An 8-bit colour picture is left alone: it was made for the screen."""
    if source.colour == "cmyk" or (source.colour == "rgb" and source.pixels.dtype == np.uint8):
        return False
    if not (sample := _sample(volume)).size:
        return False
    low, middle = np.percentile(sample, [1, 50])
    # The lesser of two neighbours, so that a hot pixel is not taken for a star.
    across = np.moveaxis(volume, -2 if "S" in source.axes else -1, 0)
    top = finite_range(np.minimum(across[1:], across[:-1]))[1]
    return bool(middle - low < (_DARK_IN_A_STACK if len(volume) > 1 else _DARK) * (top - low))


def linear_scale(source: Picture, after: Array) -> Scale:
    """Black to white for a photograph; for dim or unscaled data, the range that it uses."""
    white = nominal_white(source.pixels)
    if white and (source.pixels.dtype == np.uint8 or finite_range(source.pixels)[1] > white / 4):
        return Scale(0.0, white)
    low, high = np.percentile(after, [0.1, 99.9])
    return Scale(float(low), float(high)) if high > low else Scale(*finite_range(after))


def stretched_scale(planes: Sequence[Array]) -> Scale:
    """One scale for before and after. The ground is not quite black, so that rings show."""
    before, after = (_sample(plane) for plane in planes)
    before = before if before.size else after
    darkest, ground = np.percentile(before, [2.5, 16])  # One standard deviation apart, in noise.
    noise = ground - darkest
    lit = [each[each > ground + (1 + _LIT) * noise] for each in (before, after)]
    if not all(each.size for each in lit):
        return Scale(*finite_range(planes[1]))
    black, white = darkest - noise, max(np.percentile(each, 99.7) for each in lit)
    stretches = np.geomspace(0.1, 1000, 41)
    middle = (np.median(lit[0]) - black) / (white - black)
    greys = np.arcsinh(stretches * middle) / np.arcsinh(stretches)
    return Scale(float(black), float(white), stretches[np.abs(greys - _MIDDLE_GREY).argmin()])


def _sample(values: Array) -> Array:
    sample = values.flat[:: values.size // _SAMPLES | 1].astype(np.float64)
    return np.asarray(sample[np.isfinite(sample)])
