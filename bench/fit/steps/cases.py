"""Training cases. The survey sees a whole frame; the steps run on small periodic crops of it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from lqdeconv._survey.places import BLOCK, places_in
from lqdeconv.reference import _spectra as spectra

from ...scenes import Array
from .blurs import draw_blur, draw_far_too_wide, draw_measured_shake, transfer, turned_a_little
from .cameras import Camera
from .scenes import Scenes, log_uniform

SIDE, CROPS = 72, 2
_GENERATED, _WRONG = 0.12, 0.27
# Seeds of the cases that would otherwise be too rare to learn from.
_MISGUESSED, _MEASURED = range(19_000, 20_500), range(22_000, 24_000)
_CYCLE = 24_000
_UNUSUAL = range(48_000, 54_000)  # a third plain, the rest printed
_HOMEMADE = range(54_000, 56_000)
_ALSO_MEASURED = range(57_000, 61_000)
_SEAM = 32


def draw_case(scenes: Scenes, seed: int, colour: bool) -> dict[str, Array]:
    """Arrays with a first axis of channels: one, or the first and one other of three."""
    rng = np.random.default_rng([seed, colour])
    is_generated = rng.random() < _GENERATED
    is_plain = seed in _UNUSUAL and seed % 3 == 0
    is_measured = seed % _CYCLE in _MEASURED or seed in _ALSO_MEASURED
    if is_plain:
        scene, seamless = scenes.plain(rng, colour), True
    elif seed in _UNUSUAL or seed in _HOMEMADE:
        scene, seamless = scenes.printed(rng, colour), False
    elif is_generated:
        scene, seamless = scenes.generated(rng, colour), False
    else:
        scene, seamless = scenes.photograph(rng, colour), True
    if seed % _CYCLE in _MISGUESSED:
        true, given = draw_far_too_wide(rng)
    elif is_measured:
        true, given = draw_measured_shake(rng)
    else:
        true, given = draw_blur(rng, rng.random() < _WRONG * (0.6 if colour else 1))
    camera = Camera.draw(rng, true, colour)
    if seed in _HOMEMADE:  # blurred by a program, so rounding is the only noise
        camera, given = replace(Camera.raw(true, 0, 1), eight_bits=rng.random() < 0.75), true
    if is_measured and rng.random() < 0.7:
        # Whoever measures a PSF has good light and a real lens, and little noise to hide its error.
        scene = ndimage.gaussian_filter(scene, rng.uniform(0.3, 0.9), axes=(1, 2))
        camera = Camera.raw(true, log_uniform(rng, 6e-4, 4e-3), rng.uniform(1, 1.15))
    if is_measured and rng.random() < 0.75:
        camera = replace(camera, far_psf=turned_a_little(true, rng))
    frame, noise = camera.shoot(scene, rng)
    if is_plain:  # the edge where it wraps round would be its only one
        frame = frame[:, _SEAM:-_SEAM, _SEAM:-_SEAM]

    places = places_in((1, *frame.shape[1:]))
    blocks = _pieces(frame, places.blocks, (BLOCK, BLOCK))
    tiles = _pieces(frame, places.tiles, places.window)
    inner = blocks[:, :, 1:-1, 1:-1]
    deviations = (inner - inner.mean(axis=(2, 3), keepdims=True)).reshape(len(frame), -1)
    basis = np.linalg.eigh(deviations @ deviations.T)[1].T[::-1]
    basis = basis[[0, int(rng.integers(1, 3))]] if colour else np.ones((1, 1), np.float32)
    means = frame.mean(axis=(1, 2))[:, None, None]

    def turned(planes: Array) -> Array:
        return np.tensordot(basis, planes, 1)

    blocks, tiles, blur = turned(blocks), turned(tiles), spectra.blur_cells(given, places.window)
    contrasts = np.array([spectra.contrast_of(each) for each in blocks]) + 1e-6
    contrasts = np.maximum(contrasts, 0.01 * contrasts[0]).astype(np.float32)
    weakness = [-1, *np.maximum(np.log(contrasts[0] / contrasts[1:]), 0)]
    features = [
        spectra.features(blocks[c] / scale, tiles[c] / scale, blur, places.scarcity, weakness[c])
        for c, scale in enumerate(contrasts)
    ]
    crops = [_crop(scene, rng, seamless) for _ in range(CROPS)]
    if is_plain:
        crops = [_with_margin(crop, scene, rng) for crop in crops]
    truth = [turned((crop * camera.exposure).clip(0, 1) - means) for crop in crops]
    observed = [turned(camera.shoot(crop, rng)[0] - means) for crop in crops]
    each = np.ones(len(basis))
    case = {
        "features": np.array(features),
        "truth": np.stack(truth, 1),
        "observed": np.stack(observed, 1),
        "contrast": contrasts,
        "noise": each * max(noise, 5e-4),
        "ceiling": each * (math.inf if colour else 1 - means.item()),
    }
    case = {name: values.astype(np.float32) for name, values in case.items()}
    return case | {"transfer": transfer(given, SIDE)[None].repeat(len(basis), 0)}


def _pieces(frame: Array, corners: Array, sides: tuple[int, int]) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(frame, np.add(sides, 2), (1, 2))
    return np.asarray(windows[:, corners[:, 1], corners[:, 2]])


def _with_margin(crop: Array, scene: Array, rng: Generator) -> Array:
    """A margin climbs from one edge's level to the other's. Smoothing must not smear that."""
    wave = np.interp(np.arange(SIDE), [0, rng.uniform(20, 36), SIDE], [-0.5, 0.5, -0.5])
    down = (scene[:, -1] - scene[:, 0]).mean(axis=1)[:, None, None]
    across = (scene[..., -1] - scene[..., 0]).mean(axis=1)[:, None, None]
    return np.asarray((crop + down * wave[:, None] + across * wave).clip(0, 1), np.float32)


def _crop(scene: Array, rng: Generator, seamless: bool) -> Array:
    top, left = (rng.integers(size - SIDE + 1) for size in scene.shape[1:])
    crop = scene[:, top : top + SIDE, left : left + SIDE]
    if not seamless:
        return crop
    # Moisan's periodic part: a photograph has no straight edges where its crop wraps round.
    jumps = np.zeros_like(crop)
    for lines, values in ((jumps, crop), (jumps.swapaxes(1, 2), crop.swapaxes(1, 2))):
        lines[:, 0] += values[:, 0] - values[:, -1]
        lines[:, -1] -= values[:, 0] - values[:, -1]
    laplacian = spectra.roughness(np.fft.fftfreq(SIDE), np.fft.rfftfreq(SIDE))
    laplacian[0, 0] = np.inf
    return np.asarray((crop - fft.irfft2(fft.rfft2(jumps) / laplacian)).clip(0, 1), np.float32)
