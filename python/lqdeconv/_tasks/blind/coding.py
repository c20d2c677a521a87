"""How briefly a picture can be coded, by one who knows its blur.

A kernel gives a filter that undoes its phase and whitens the picture. The filter is invertible,
so the code's length is that of the filtered picture plus the filter's log determinant. Unlike a
restoration's misfit, this is a likelihood, and does not always favour the least blur.

Each kernel's spectrum is smoothly corrected to the picture's, so none gains by mimicking the scene.
What is left to gain is in the dips, and in gathering the filtered picture into few, thin edges.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._base.checks import Array
from .grid import Grid
from .regions import Region, contrast

_BLOCK = 4  # pixels along the side of what is coded as one
# Noise that is added, as a share of the contrast. With less, candidates gain by fitting JPEG's
# errors and the camera's grain; with more, short blurs look alike.
_DITHER = 0.04
_LEAK = 3e-4  # the share of the scene's power that passes even where the transfer is 0
_LENS = 0.3  # pixels: the Gaussian that a sharp scene already has

# The correction is tabulated over frequency and angle, and smoothed over this many entries.
_PER_OCTAVE, _ANGLES, _SMOOTHING = 8, 48, (3.0, 1.5)
_LOWEST = 1 / 128  # cycles a pixel; all that is lower shares one entry
_CORRECTIONS = 3

# A block is Gaussian, with one of these strengths and one of these directions or none.
_STRENGTHS = 3.0 ** np.arange(-6, 5)
_DIRECTIONS, _CONCENTRATION = 4, 2.5


class Coder:
    """Of some regions, under any kernel that their grid has room for."""

    def __init__(self, regions: Sequence[Region], grid: Grid) -> None:
        unit, rng = contrast(regions), np.random.default_rng(0)
        self._images = [
            region.pixels / unit + _DITHER * rng.standard_normal(grid.frame, np.float32)
            for region in regions
        ]
        self._noises = [_DITHER**2 + float(region.noise / unit) ** 2 for region in regions]
        self._grid = grid
        (rows, columns), (fy, fx) = grid.shape, grid.frequencies
        radius, angle = np.hypot(fy[:, None], fx), np.arctan2(fy[:, None], fx)
        self._scene = np.exp(-((math.tau * _LENS * radius) ** 2)) / (radius**2 + _LOWEST**2)
        self._per_area = 1 / (radius + 0.02) ** 2  # so that each octave counts alike
        octaves = np.rint(_PER_OCTAVE * np.log2(radius.clip(_LOWEST) / _LOWEST)).astype(np.intp)
        self._entries = (
            octaves * _ANGLES + np.rint(angle / np.pi * _ANGLES).astype(np.intp) % _ANGLES
        )
        turns = (math.tau * index / _DIRECTIONS for index in range(_DIRECTIONS))
        directed = [np.exp(_CONCENTRATION * (np.cos(2 * angle - turn) - 1)) for turn in turns]
        self._directions = np.array([np.ones_like(angle), *directed])

        # Means over the whole spectrum, from the half that is stored.
        self._shares = np.full(len(fx), 2 / (rows * columns), np.float32)
        self._shares[[0, -1]] /= 2
        lags = np.arange(1 - _BLOCK, _BLOCK)
        self._waves_down = np.exp(1j * math.tau * np.outer(lags, fy))
        across = np.exp(1j * math.tau * np.outer(fx, lags)) * self._shares[:, None]
        self._waves_across = across.astype(np.complex64).view(np.float32)

    def length(self, kernel: Array) -> float:
        """Nats a pixel, but for a constant."""
        transfer = self._grid.transfer(kernel)
        lengths = [
            self._length(self._grid.spectrum(image, kernel), transfer, noise)
            for image, noise in zip(self._images, self._noises, strict=True)
        ]
        return sum(lengths) / len(lengths)

    def _length(self, spectrum: Array, transfer: Array, noise_power: float) -> float:
        spectrum[0, 0] = 0
        gain = np.abs(transfer)
        power = np.abs(spectrum) ** 2 / math.prod(self._grid.frame)
        signal, noise = self._fitted(power, (gain**2 + _LEAK) * self._scene, noise_power)
        # The typical block is weaker than the mean one.
        variance = signal / 2 + noise
        whitening = (transfer.conj() + 1e-12) / ((gain + 1e-12) * np.sqrt(variance))
        blocks = _blocks(self._grid.inside(spectrum * whitening))
        lengths = _mixture_lengths(
            blocks,
            self._covariances(self._directions * (signal / variance)),
            self._covariances(noise / variance),
        )
        determinant = float(np.log(variance).sum(axis=0) @ self._shares) / 2
        return float(lengths.mean(dtype=np.float64)) + determinant

    def _fitted(self, power: Array, signal: Array, noise_power: float) -> tuple[Array, Array]:
        """The spectra of the signal and the noise, scaled smoothly so that they sum to `power`."""
        from scipy import ndimage

        strength = np.vdot(power, self._per_area) / np.vdot(signal, self._per_area)
        for _ in range(4):  # towards the likeliest
            total = strength * signal + noise_power
            weights = self._per_area * signal / total
            strength *= np.vdot(weights, power / total) / weights.sum()
        signal = max(float(strength), 1e-12) * signal

        def pooled(values: Array) -> Array:
            count = (self._entries.max() // _ANGLES + 1) * _ANGLES
            table = np.bincount(self._entries.ravel(), values.ravel(), count).reshape(-1, _ANGLES)
            return np.asarray(ndimage.gaussian_filter(table, _SMOOTHING, mode=("nearest", "wrap")))

        excess, weights = power / (signal + noise_power), pooled(self._per_area)
        factor = np.ones_like(power)
        for _ in range(_CORRECTIONS):
            means = (pooled(self._per_area * (excess / factor).clip(max=30)) + 0.1) / (
                weights + 0.1
            )
            factor *= means.astype(np.float32).ravel()[self._entries]
        return factor * signal, factor * noise_power

    def _covariances(self, spectra: Array) -> Array:
        """Between the pixels of a block."""
        across = (spectra.astype(np.float32, copy=False) @ self._waves_across).view(np.complex64)
        lags = (self._waves_down @ across).real
        places = np.indices((_BLOCK, _BLOCK)).reshape(2, -1)
        down, across = places[:, :, None] - places[:, None] + _BLOCK - 1
        covariances: Array = lags[..., down, across]
        return covariances


def _blocks(image: Array) -> Array:
    """(block, pixel)"""
    rows, columns = (length // _BLOCK for length in image.shape)
    blocks = image[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
    return blocks.swapaxes(1, 2).reshape(-1, _BLOCK**2)


def _mixture_lengths(blocks: Array, signals: Array, noise: Array) -> Array:
    """Nats a pixel, for a mixture of Gaussians with the covariances strength * signal + noise."""
    whitening = np.linalg.inv(np.linalg.cholesky(noise + 1e-5 * np.eye(len(noise))))
    values, vectors = np.linalg.eigh(whitening @ signals @ whitening.T)
    variances = (1 + values.clip(0)[..., None] * _STRENGTHS).astype(np.float32)
    squares = ((vectors.swapaxes(1, 2) @ whitening).astype(np.float32) @ blocks.T) ** 2
    costs = (1 / variances).swapaxes(1, 2) @ squares + np.log(variances).sum(axis=1)[..., None]
    costs = costs.reshape(-1, len(blocks)) / 2
    least = costs.min(axis=0)
    likelihoods = np.exp((least - costs).clip(-60))
    shares = np.full(len(costs), 1 / len(costs), np.float32)
    for _ in range(2):  # steps of expectation-maximisation
        shares = shares * (likelihoods @ (1 / (shares @ likelihoods))) / len(blocks) + 1e-5
    nats = least - np.log(shares @ likelihoods) - float(np.log(np.diag(whitening)).sum())
    lengths: Array = nats / blocks.shape[1]
    return lengths
