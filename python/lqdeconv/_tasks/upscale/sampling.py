"""How a small image's pixels come from a large one: the blur, its phase, and the noise."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Array
from ..._steps.frame import Frame
from ..._survey.blur import Blur
from ..._survey.noise import dct_matrix, sample_blocks

# Lagrange's weights for the value half a pixel on.
_HALF_STEP = np.array([3, -25, 150, 150, -25, 3, 0]) / 256
_BLOCK = 8
_LEAST_SHARE = 0.3  # of the usual estimate of the noise


def block_blur(psf: Array, factor: int) -> Blur:
    """The blur that gives, at a block's first pixel, what the PSF gives at the block's centre."""
    kernel = Blur(psf).taps[0]
    scaled = psf / np.abs(psf.astype(float)).max()
    for axis, size in enumerate(psf.shape):
        # Convolution centres such a kernel at n // 2, which moves it by half a pixel already.
        is_between = size % 2 == 0 and np.allclose(scaled, np.flip(scaled, axis), 0, 1e-4)
        whole, half = divmod(factor - 1 - is_between, 2)
        if half:
            kernel = np.apply_along_axis(np.convolve, axis, kernel, _HALF_STEP)
        padding = [(0, 0), (0, 0)]
        padding[axis] = (0, 2 * whole) if whole >= 0 else (2, 0)
        kernel = np.pad(kernel, padding)
    # Zeros around keep a kernel that is far off its centre from looking wrapped.
    return Blur(np.pad(kernel, [(side, side) for side in kernel.shape]))


def coarse_taps(blur: Blur, factor: int) -> Array:
    """About the same blur at the small image's resolution, which is enough to predict a margin."""
    taps = np.abs(blur.taps[0])
    places = [
        np.rint((np.arange(size) - size // 2 + (factor - 1) / 2) / factor).astype(int)
        for size in taps.shape
    ]
    coarse = np.zeros([place[-1] - place[0] + 1 for place in places])
    np.add.at(coarse, np.ix_(*(place - place[0] for place in places)), taps)
    normalised: Array = coarse[None] / coarse.sum()
    return normalised


def noise_of_samples(frame: Frame, blur: Blur, factor: int) -> float:
    """The noise level, less the aliased texture that the usual estimate takes for noise.

    Noise has the same power at middle and high frequencies, and texture a ratio that the blur sets.
    """
    survey = frame.survey(None, None)
    usual = survey.noise_level
    blocks = sample_blocks(frame.pixels)
    if blocks.shape[2:] != (_BLOCK, _BLOCK) or blocks.shape[1] < 4:
        return _LEAST_SHARE * usual
    radii = np.hypot(*np.ogrid[:_BLOCK, :_BLOCK]) / math.hypot(_BLOCK - 1, _BLOCK - 1)
    bands = np.array([(radii > 0) & (radii <= 0.25), (radii > 0.25) & (radii <= 0.5), radii > 0.62])
    bands = bands / bands.sum(axis=(1, 2), keepdims=True)
    dct = dct_matrix(_BLOCK)
    power = np.mean((dct @ ((blocks - survey.low) / survey.spread) @ dct.T) ** 2, axis=0)
    powers = np.einsum("nyx,byx->nb", power, bands)
    powers = powers[powers[:, 2] > 1e-14]  # clipped areas have no noise to show
    if not len(powers):
        return 0.0
    _, middle, high = np.median(powers[np.argsort(powers[:, 0])[: max(len(powers) // 4, 4)]], 0)
    _, in_middle, in_high = np.einsum("yx,byx->b", _texture_power(blur, factor), bands)
    leak = min(in_high / in_middle, 0.7)
    noise = math.sqrt(max(high - leak * middle, 0) / (1 - leak)) * survey.spread
    return min(max(noise, _LEAST_SHARE * usual), usual)


def _texture_power(blur: Blur, factor: int) -> Array:
    """At a block's DCT frequencies, the power in the samples of a scene with white gradients."""
    side = 2 * _BLOCK
    roughness = 4 * np.sin(np.pi * np.fft.fftfreq(side * factor)) ** 2
    fine = blur.power((1, side * factor, side * factor))[0] / (
        roughness[:, None] + roughness + 1e-9
    )
    folded: Array = fine.reshape(factor, side, factor, side).sum(axis=(0, 2))
    return folded[:_BLOCK, :_BLOCK]
