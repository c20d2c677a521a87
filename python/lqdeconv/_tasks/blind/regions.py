"""The grey parts of a photograph that its blur is estimated from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._steps.interpolation import fill_smoothly
from ..._survey.noise import noise_in, sample_blocks
from . import pyramid
from .fading import at_ceiling, faded
from .windows import Window

_EDGE_WIDTH = 8  # pixels, that a step is measured across
# An edge stands this many standard deviations above the noise, and is this share of the range.
_EDGE_OVER_NOISE = 6.0
_EDGE_OVER_RANGE = 0.01
TAILS = (0.001, 0.999)  # the quantiles that stand for a range's ends
# Of the range. Noise takes light a little below 0; values further down are not amounts of light.
_MOST_NEGATIVE = 0.05
_WIDEST_BAND = 0.2  # of the range; with fewer levels than that, each step is an edge
_GAMMA = 2.2
_WIDEST_BLOCK = 16  # pixels; wider ones would average a page of print to grey


class Region(NamedTuple):
    pixels: Array
    noise: float
    darkest: float = math.inf  # how far its darkest parts are above no light, if that is known

    def shrunk(self, scale: float) -> Region:
        return Region(pyramid.shrunk(self.pixels, scale), self.noise * scale, self.darkest)

    def decoded(self) -> Region:
        """With a camera's gamma undone, in units of its new range. `darkest` must be known."""
        pixels = self.pixels.astype(np.float64)
        values = (pixels - np.quantile(pixels, TAILS[0]) + self.darkest).clip(0)
        unit = values.max()
        light = (values / unit) ** _GAMMA
        slope = _GAMMA / unit * math.sqrt(np.mean((values / unit) ** (2 * _GAMMA - 2)))
        span, darkest = np.ptp(light), np.quantile(light, TAILS[0])
        pixels = ((light - darkest) / span).astype(np.float32)
        return Region(pixels, float(self.noise * slope / span), float(darkest / span))

    def step_energies(self) -> Array:
        """The squared height of the step across each pixel."""
        pixels, half = self.pixels, _EDGE_WIDTH // 2
        down = pixels[_EDGE_WIDTH:, half:-half] - pixels[:-_EDGE_WIDTH, half:-half]
        across = pixels[half:-half, _EDGE_WIDTH:] - pixels[half:-half, :-_EDGE_WIDTH]
        energies: Array = down**2 + across**2
        return energies

    def has_edges(self, size: int, band: float) -> bool:
        """Whether block means show edges both ways, beyond noise, shading and steps of `band`."""
        side = min(max(2, size // 6), _WIDEST_BLOCK, min(self.pixels.shape) // 8)
        rows, columns = (length // side for length in self.pixels.shape)
        blocks = self.pixels[: rows * side, : columns * side].reshape(rows, side, columns, side)
        means = blocks.sum(axis=1).sum(axis=2) / side**2
        least = _EDGE_OVER_RANGE * np.ptp(means)
        chance = _EDGE_OVER_NOISE * self.noise / side
        bend = max(np.abs(np.diff(means, 2, axis)).max() for axis in (0, 1))
        # An edge says nothing of the blur along it, so some must cross the main direction.
        slopes = np.array(np.gradient(means))[:, 1:-1, 1:-1].reshape(2, -1)
        rarest = np.linalg.eigh(np.einsum("an,bn->ab", slopes, slopes))[1][:, 0]
        slope = np.abs(np.einsum("a,an->n", rarest, slopes)).max()
        return bool(
            bend > max(least, band, chance * 6**0.5) and slope > max(least, chance * 0.5**0.5)
        )


class Pyramid:
    """Regions of one shape, at any scale up to their own."""

    def __init__(self, regions: Sequence[Region]) -> None:
        self.area = sum(region.pixels.size for region in regions)
        self.shortest_side = min(regions[0].pixels.shape)
        self._levels = {0: regions}

    def at(self, scale: float) -> Sequence[Region]:
        """The scale is a power of `pyramid.STEP`."""
        level = round(math.log(scale, pyramid.STEP))
        if level not in self._levels:
            self._levels[level] = [each.shrunk(pyramid.STEP**level) for each in self._levels[0]]
        return self._levels[level]


def read_regions(
    pixels: Array, trusted: Array | None, windows: Sequence[Window], factor: int, size: int
) -> list[Region]:
    """Those windows of (channel, y, x) pixels that have edges, in shared units near 1.

    They are reduced by `factor`, after which the blur is at most `size` pixels long.
    """
    parts = []
    for rows, columns in windows:
        mask = None if trusted is None else trusted[:, rows, columns]
        part, known = _block_means(pixels[:, rows, columns], mask, factor)
        if known.any(axis=(1, 2)).all():
            parts.append((part, known))
    unit = max((np.abs(part).max() for part, _ in parts), default=0) or 1
    greys = []
    for part, known in parts:
        part /= unit
        if not known.all():
            part = fill_smoothly(part[:, None], known[:, None])[:, 0]
        grey = part.mean(axis=0)
        greys.append((grey, at_ceiling(part), known.mean(axis=0, dtype=np.float32)))
    spread = max((np.ptp(grey) for grey, _, _ in greys), default=0)
    if spread < 1e-13:  # rounding alone
        return []
    # Whole numbers turn smooth shading into steps, which are not edges.
    step = 1 / unit / spread if pixels.dtype.kind in "ui" else 0.0
    regions = []
    for grey, clipped, known in greys:
        darkest = float(np.quantile(grey, TAILS[0]) / spread)
        darkest = max(darkest, 0) if darkest > -_MOST_NEGATIVE else math.inf
        grey = ((grey - grey.mean()) / spread).astype(np.float32)
        blocks, shares = (sample_blocks(image[None, None])[0] for image in (grey, known))
        noise = max(noise_in(blocks, shares.mean(axis=(1, 2))), min(step / 12**0.5, 0.01) / factor)
        regions.append(Region(faded(grey, clipped, known, size, noise), noise, darkest))
    band = step if step < _WIDEST_BAND else 0.0
    return [region for region in regions if region.has_edges(size, band)]


def _block_means(pixels: Array, trusted: Array | None, factor: int) -> tuple[Array, Array]:
    """The means of the known pixels, and where at least half were known."""
    channels, rows, columns = len(pixels), *(length // factor for length in pixels.shape[1:])
    if trusted is None and pixels.dtype.kind in "ui":  # a camera's file, all of it known
        lines = pixels[:, : rows * factor, : columns * factor]
        totals = lines.reshape(channels, rows, factor, -1).sum(axis=2, dtype=np.float64)
        means = np.sum([totals[..., left::factor] for left in range(factor)], axis=0) / factor**2
        return means, np.ones(means.shape, bool)
    sums, counts = np.zeros((2, channels, rows, columns))
    for top, left in np.ndindex(factor, factor):
        lattice = np.s_[:, top : rows * factor : factor, left : columns * factor : factor]
        values = pixels[lattice].astype(np.float64)
        known = np.isfinite(values) & (True if trusted is None else trusted[lattice])
        sums += np.where(known, values, 0) / factor**2
        counts += known
    return sums * (factor**2 / counts.clip(1)), 2 * counts >= factor**2


def contrast(regions: Sequence[Region]) -> float:
    """The height of a typical strong edge. Unlike a plain mean, blank areas do not lower it."""
    energies = np.array([region.step_energies() for region in regions])
    return math.sqrt(np.square(energies).sum() / (energies.sum() or 1)) or 1.0
