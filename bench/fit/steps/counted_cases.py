"""Training cases of counted light: planes, and stacks."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

import lqdeconv as lq
from lqdeconv._base.native import core
from lqdeconv._steps.border import unfilled_margins
from lqdeconv._survey.blur import Blur
from lqdeconv._survey.counted import sample_planes
from lqdeconv._survey.light import light_in
from lqdeconv._survey.schedule import law_of, light_features

from ...scenes import Array
from . import blurs
from .cases import SIDE, measured
from .lights import glowing
from .scenes import Scenes, log_uniform

GRIDS = {2: (1, SIDE, SIDE), 3: (30, 48, 48)}
_OVERLAP = 10  # pixels over which a crop is faded into its own start
_USUAL_ERROR = 0.05  # of the input. The loss ignores errors far below this.


class Detector(NamedTuple):
    psf: Array  # (z, y, x)
    photons: float  # for a level of 1
    ground: float
    read_noise: float
    is_white: bool
    is_cut: bool  # at the ground, as a confocal's is if its offset is set too low
    mixing: tuple[Array, Array]  # along y and x: what registration did to the frame
    grain: float

    @classmethod
    def draw(cls, rng: Generator, psf: Array, scene: Array) -> Detector:
        is_stack = len(psf) > 1
        peak = float(np.quantile(scene.ravel()[::7], 0.999) + 0.1 * scene.max()) + 1e-9
        if is_stack and rng.random() < 0.5:  # the exposure was set by what is seen
            peak = float(_blurred(scene, psf).max())
        photons = log_uniform(rng, 2 if is_stack else 0.8, 20000)
        ground = log_uniform(rng, 0.002, 0.1) if rng.random() < 0.88 else log_uniform(rng, 0.1, 30)
        photons = max(photons, 3 * ground)
        kind = rng.choice(3, p=[0.7, 0.24, 0.06])
        down, across = (_mixing(rng) if kind == 1 else np.ones(1) for _ in "yx")
        return cls(
            *(psf, photons / peak, ground * peak, rng.uniform(0, 4) * (photons > 10)),
            *(rng.random() < 0.12, rng.random() < 0.06, (down, across)),
            rng.uniform(0.4, 1) * (kind == 2),
        )

    def shoot(self, scene: Array, rng: Generator) -> tuple[Array, Array, float]:
        """Of a periodic scene: the truth, the frame, and the RMS noise."""
        truth = scene + np.float32(self.ground)
        light = _blurred(truth, self.psf).clip(0)
        noise = rng.standard_normal(light.shape, np.float32)
        if self.is_white:
            noise *= np.sqrt(self.ground * self.photons + 1 + self.read_noise**2) * 3
        else:
            counts = light * self.photons
            noise = self.read_noise * noise + (rng.poisson(counts) - counts).astype(np.float32)
        if self.grain:
            noise = ndimage.gaussian_filter(noise, self.grain, mode="wrap", axes=(1, 2))
        frame = light + noise / np.float32(self.photons)
        if self.is_cut:
            frame = frame.clip(self.ground)
        planes = np.array([truth, frame, frame - light])
        for axis, taps in enumerate(self.mixing, 2):
            if len(taps) > 1:
                planes = ndimage.convolve1d(planes, taps, axis, mode="wrap")
        return planes[0], planes[1], float(np.sqrt(np.mean(planes[2] ** 2)))


def _mixing(rng: Generator) -> Array:
    """The taps of a shift by part of a pixel: linear, or cubic."""
    t = 0.5 if rng.random() < 0.4 else rng.uniform(0, 0.5)
    bend = t * (1 - t) / 2 * (rng.random() < 0.3)
    return np.array(
        [-bend * (1 - t), 1 - t + bend * (2 - 3 * t), t + bend * (3 * t - 1), -bend * t]
    )


def _transfer(psf: Array, shape: tuple[int, ...]) -> Array:
    grid = np.zeros(shape, np.float32)
    places = ((np.arange(n) - n // 2) % size for n, size in zip(psf.shape, shape, strict=True))
    np.add.at(grid, np.ix_(*places), psf)
    return np.asarray(fft.rfftn(grid))


def _blurred(scene: Array, psf: Array) -> Array:
    return np.asarray(fft.irfftn(fft.rfftn(scene) * _transfer(psf, scene.shape), scene.shape))


def draw_plane_psf(rng: Generator) -> tuple[Array, Array]:
    """The true PSF, and the one that is given."""
    kind = rng.choice(3, p=[0.62, 0.26, 0.12])
    if kind == 2:
        true, given = blurs.draw_blur(rng, rng.random() < 0.3)
        return (true[None], given[None]) if max(true.shape) < 45 else draw_plane_psf(rng)
    width = log_uniform(rng, 1.1, 2.6) if rng.random() < 0.6 else log_uniform(rng, 0.6, 4.5)
    make = (lq.psf.gaussian, lq.psf.gaussian, lambda s: lq.psf.moffat(2.2 * s))[rng.integers(3)]
    error = rng.lognormal(0.02, log_uniform(rng, 0.08, 0.3)) if kind else 1
    return make(width)[None], make(min(width * error, 6))[None]


@functools.cache
def _microscope(number: int, is_wrong: bool) -> Array:
    rng = np.random.default_rng(number)
    na, is_confocal = rng.uniform(0.8, 1.3), number % 2
    pixel = 0.26 / na * log_uniform(rng, 0.25, 0.8)
    spacing = (pixel * log_uniform(rng, 1.5, 4) * (1.2 / na), pixel, pixel)
    shape = (15, 17, 17) if is_confocal else (int(rng.choice([17, 25, 29])), 33, 33)
    depth = rng.uniform(0, 4) * (rng.random() < 0.3)
    wavelength = 0.52 * (rng.lognormal(0, 0.13) if is_wrong else 1)
    make = lq.psf.confocal if is_confocal else lq.psf.widefield
    return np.asarray(make(na, wavelength, spacing, sample_index=1.4, depth=depth, shape=shape))


def draw_stack_psf(rng: Generator) -> tuple[Array, Array]:
    is_wrong = bool(rng.random() < 0.27)
    if rng.random() < 0.62:
        number = int(rng.integers(80))
        return _microscope(number, False), _microscope(number, is_wrong)
    across = log_uniform(rng, 0.7, 2.4) if rng.random() < 0.8 else rng.uniform(2.4, 5)
    sigmas = np.array([log_uniform(rng, 0.7, 3.4), across, across])
    guess = sigmas * rng.lognormal(0.05, 0.2) ** is_wrong
    return lq.psf.gaussian(sigmas.tolist()), lq.psf.gaussian(guess.tolist())


def draw_exposure(scenes: Scenes, rng: Generator, ndim: int) -> tuple[Array, Detector, Array]:
    """A periodic scene, what records it, and the PSF that is given."""
    side = int(rng.choice([96, 128, 192, 256] if ndim == 2 else [64, 80]))
    scene = glowing(scenes, (GRIDS[ndim][0], side, side), rng)
    true, given = (draw_plane_psf if ndim == 2 else draw_stack_psf)(rng)
    return scene, Detector.draw(rng, true, scene), given


def draw_counted_case(scenes: Scenes, seed: int, ndim: int) -> dict[str, Array]:
    rng, grid = np.random.default_rng([seed, 10 + ndim]), GRIDS[ndim]
    scene, detector, given = draw_exposure(scenes, rng, ndim)
    blur = Blur(given[0] if ndim == 2 else given)
    truth, frame, noise = detector.shoot(scene, rng)
    scale = _USUAL_ERROR / (np.sqrt(np.mean((truth - frame) ** 2)) + 1e-12)
    low, spread = float(frame.min()), float(np.ptp(frame)) + 1e-12
    light = light_in(frame[None], (low, low + spread), None, blur, 1)
    features, (contrast,) = measured(sample_planes(frame[None], ndim) - low, blur.projected)
    more = light_features(light, blur, contrast / spread)
    features = np.concatenate([features, np.broadcast_to(more, (*features.shape[:3], 13))], -1)

    crops = []
    for _ in range(2 if ndim == 2 else 1):
        truth, frame, _ = detector.shoot(_crop(scene, grid[1], rng), rng)
        margins = np.minimum(unfilled_margins(blur), np.floor_divide(grid, (2.3, 3, 3)))
        known = (grid - margins * (rng.random(3) < (0.8, 0.4, 0.4))).astype(int).tolist()
        seen = np.zeros(grid, bool)
        seen[: known[0], : known[1], : known[2]] = True
        core.fade_margin(frame[None], known)
        crops.append((truth, frame, seen))
    truths, frames, seens = zip(*crops, strict=True)
    ground = low + light.ground * spread
    case = {
        "features": features,
        "truth": scale * (np.array([truths]) - ground),
        "observed": scale * (np.array([frames]) - ground),
        "contrast": np.array([scale * contrast]),
        "noise": np.array([scale * max(noise, 1e-3 * contrast)]),
        "ceiling": np.array([np.inf]),
        "law": np.array([law_of(light, contrast / spread)]),
    }
    case = {name: values.astype(np.float32) for name, values in case.items()}
    return case | {"seen": np.array([seens]), "transfer": _transfer(given, grid)[None]}


def _crop(scene: Array, side: int, rng: Generator) -> Array:
    """Periodic, and more often where there is something to see."""
    shifts = rng.integers(scene.shape[1], size=(int(rng.integers(1, 4)), 2))
    crops = [np.roll(scene, s, (1, 2))[:, : side + _OVERLAP, : side + _OVERLAP] for s in shifts]
    crop = max(crops, key=lambda each: float(each.sum()))
    share = (np.arange(_OVERLAP, dtype=np.float32) + 0.5) / _OVERLAP
    for _ in range(2):
        crop[..., :_OVERLAP] = share * crop[..., :_OVERLAP] + (1 - share) * crop[..., side:]
        crop = crop[..., :side].swapaxes(1, 2)
    return crop
