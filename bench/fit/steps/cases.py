"""Training cases. The survey sees a whole frame; the steps run on small periodic crops of it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

import lqdeconv as lq
from lqdeconv._methods.photograph import survey_plans
from lqdeconv._survey.blur import Blur
from lqdeconv._survey.places import BLOCK, places_in
from lqdeconv._survey.trained import spectra_of
from lqdeconv.reference import _spectra as spectra
from lqdeconv.reference._halving import REACH, halved

from ...scenes import Array
from . import blurs
from .cameras import Camera, Counter
from .scenes import Scenes, log_uniform

SIDE, CROPS = 72, 2
# The share of each kind of case. From "misguessed" on, the scene is a photograph.
KINDS = {
    "generated": 0.025,
    "printed": 0.016,
    "homemade": 0.012,
    "plain": 0.012,
    "sparse": 0.016,
    "lettering": 0.012,
    "pattern": 0.024,
    "warped": 0.016,
    "specimen": 0.014,
    "misguessed": 0.056,
    "overguessed": 0.07,
    "guessed": 0.135,
    "measured": 0.17,
    "grainy": 0.05,
    "soft": 0.025,
    "toned": 0.03,
    "halved": 0.04,
    "photograph": 0.277,
}
_SCENES = {"homemade": "printed"}
_CHARTS, _SPARSE = ("pattern", "warped", "lettering"), ("sparse", "lettering")
_WRONG = 0.27  # of the PSFs that are given
_SEAM = 32


class Shot(NamedTuple):
    camera: Camera | Counter
    given: Array  # the PSF that the user believes in


def _draw_shot(kind: str, colour: bool, rng: Generator) -> Shot:
    is_wrong = kind == "guessed" or rng.random() < _WRONG * (0.6 if colour else 1)
    is_drawn = kind in _CHARTS + _SPARSE
    if kind == "specimen":
        true, given = blurs.draw_lens(rng, is_wrong)
        return Shot(Counter.draw(rng, true), given)
    if kind == "misguessed":
        true, given = blurs.draw_too_wide(rng, 1.4, 2.8)
    elif kind == "overguessed":
        true, given = blurs.draw_too_wide(rng, 1.15, 1.6)
    elif kind == "measured":
        true, given = blurs.draw_measured_shake(rng)
    elif kind in ("halved", "toned") and rng.random() < (0.3 if colour else 0.7):
        true, given = blurs.draw_wide(rng, is_wrong)
    elif kind == "soft" or (kind == "lettering" and rng.random() < 0.5):
        true = given = lq.psf.gaussian(log_uniform(rng, 0.55, 1.8))
    elif rng.random() < (0.45 if kind == "warped" else 0.25 if is_drawn else 0.02):
        true, given = blurs.draw_slight(rng)
    else:
        true, given = blurs.draw_blur(rng, is_wrong and (kind not in _CHARTS or rng.random() < 0.3))
    camera = Camera.draw(rng, true, colour)
    if kind == "toned":
        camera = camera.with_tone_curve(rng)
    elif kind == "homemade" or (is_drawn and rng.random() < 0.45):
        # Blurred by a program, perhaps with rounding as the only noise.
        noise = 0 if kind == "homemade" or rng.random() < 0.3 else log_uniform(rng, 0.001, 0.2)
        camera, given = replace(Camera.raw(true, noise, 1), eight_bits=rng.random() < 0.7), true
    elif kind == "grainy":
        camera = Camera.raw(true, log_uniform(rng, 0.005, 0.04), 1)
        camera = replace(camera, grain=rng.uniform(0.5, 1.3), eight_bits=True)
    elif kind == "soft":
        camera = Camera.raw(true, log_uniform(rng, 0.002, 0.01), 1)
        camera = replace(camera, eight_bits=True, quality=int(rng.integers(65, 97)))
    elif kind in ("guessed", "overguessed"):  # in good light, where only the guess is wrong
        camera = replace(Camera.raw(true, log_uniform(rng, 0.002, 0.012), 1), eight_bits=True)
    elif kind == "measured":
        if rng.random() < 0.7:  # whoever measures a PSF has good light, which hides no error
            camera = Camera.raw(true, log_uniform(rng, 6e-4, 4e-3), rng.uniform(1, 1.15))
        if rng.random() < 0.75:
            camera = replace(camera, far_psf=blurs.turned_a_little(true, rng))
    return Shot(camera, given)


def draw_case(scenes: Scenes, seed: int, colour: bool) -> dict[str, Array]:
    """Arrays with a first axis of channels: one, or a leading and one other of three."""
    rng = np.random.default_rng([seed, colour])
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    if colour and (kind == "specimen" or (kind == "photograph" and rng.random() < 0.4)):
        kind = "halved"  # as the chroma of most photographs is
    elif colour and kind in ("grainy", "measured") and rng.random() < 0.6:
        kind = "soft"
    make = getattr(scenes, _SCENES.get(kind, kind), scenes.photograph)
    scene, factor = make(rng, colour), 1 + (kind == "halved")
    while scene.shape[1] < 96 * factor and factor > 1:
        scene = make(rng, colour)
    camera, given = _draw_shot(kind, colour, rng)
    if kind == "measured" and rng.random() < 0.7:  # a real lens
        scene = ndimage.gaussian_filter(scene, rng.uniform(0.3, 0.9), axes=(1, 2))

    def shoot(sharp: Array) -> tuple[Array, float]:
        picture, noise = camera.shoot(sharp, rng)
        return (picture, noise) if factor == 1 else (halved(picture, True), noise / 2)

    frame, noise = shoot(scene)
    if kind == "plain":  # the edge where it wraps round would be its only one
        frame = frame[:, _SEAM:-_SEAM, _SEAM:-_SEAM]
    if factor > 1:
        given = 4 * halved(np.pad(given, [(REACH + 1 + n // 2 % 2,) * 2 for n in given.shape]))

    blocks = _blocks(frame)
    deviations = (blocks - blocks.mean(axis=(2, 3), keepdims=True)).reshape(len(frame), -1)
    basis = np.linalg.eigh(deviations @ deviations.T)[1].T[::-1]
    if colour:
        is_chroma = factor > 1 and rng.random() < 0.7
        basis = basis[[1, 2] if is_chroma else [0, int(rng.integers(1, 3))]]
    means = frame.mean(axis=(1, 2))[:, None, None]

    def turned(planes: Array) -> Array:
        return np.tensordot(basis, planes, 1)

    features, contrasts = measured(turned(frame - means)[:, None], Blur(given))
    seamless = make in (scenes.photograph, scenes.plain, scenes.specimen)
    crops = [_crop(scene, SIDE * factor, rng, seamless, kind in _SPARSE) for _ in range(CROPS)]
    if kind == "plain":
        crops = [_with_margin(crop, scene, rng) for crop in crops]
    truth = [turned(_smaller((crop * camera.exposure).clip(0, 1)) - means) for crop in crops]
    observed = [turned(shoot(crop)[0] - means) for crop in crops]
    each = np.ones(len(basis))
    case = {
        "features": features,
        "truth": np.stack(truth, 1),
        "observed": np.stack(observed, 1),
        "contrast": contrasts,
        "noise": each * max(noise, 5e-4),
        "ceiling": each * (math.inf if colour else 1 - means.item()),
    }
    case = {name: values.astype(np.float32) for name, values in case.items()}
    return case | {"transfer": blurs.transfer(given, SIDE)[None].repeat(len(basis), 0)}


def measured(frame: Array, blur: Blur) -> tuple[Array, Array]:
    """The survey's (channel, row, column, feature), and the contrasts."""
    count, spread = len(frame), float(np.ptp(frame)) + 1e-6
    features, contrasts = spectra_of(
        frame, np.eye(count) / spread, np.zeros(count), blur, None, survey_plans()
    )
    cells = features.reshape(count, -1, len(spectra.ROW_KNOTS), len(spectra.KNOTS))
    return np.moveaxis(cells, 1, -1), spread * contrasts


def _blocks(frame: Array) -> Array:
    _, y, x = places_in(frame[:, None], np.zeros(len(frame)), float(np.ptp(frame)) + 1e-6).blocks.T
    windows = np.lib.stride_tricks.sliding_window_view(frame, (BLOCK, BLOCK), (1, 2))
    return np.asarray(windows[:, y + 1, x + 1])


def _with_margin(crop: Array, scene: Array, rng: Generator) -> Array:
    """A margin climbs from one edge's level to the other's. Smoothing must not smear that."""
    wave = np.interp(np.arange(SIDE), [0, rng.uniform(20, 36), SIDE], [-0.5, 0.5, -0.5])
    down = (scene[:, -1] - scene[:, 0]).mean(axis=1)[:, None, None]
    across = (scene[..., -1] - scene[..., 0]).mean(axis=1)[:, None, None]
    return np.asarray((crop + down * wave[:, None] + across * wave).clip(0, 1), np.float32)


def _smaller(crop: Array) -> Array:
    """The frequencies that a crop of the usual size holds."""
    if crop.shape[1] == SIDE:
        return crop
    rows = np.fft.fftfreq(SIDE, 1 / SIDE).astype(int)
    return np.asarray(fft.irfft2(fft.rfft2(crop)[:, rows, : SIDE // 2 + 1]) / 4)


def _crop(scene: Array, side: int, rng: Generator, seamless: bool, is_sparse: bool) -> Array:
    """Of a sparse scene, mostly where its subject is."""
    corners = rng.integers(scene.shape[1] - side + 1, size=(5 if is_sparse else 1, 2))
    crop = max((scene[:, y : y + side, x : x + side] for y, x in corners), key=lambda c: c[0].std())
    if not seamless:
        return crop
    # Moisan's periodic part: a photograph has no straight edges where its crop wraps round.
    jumps = np.zeros_like(crop)
    for lines, values in ((jumps, crop), (jumps.swapaxes(1, 2), crop.swapaxes(1, 2))):
        lines[:, 0] += values[:, 0] - values[:, -1]
        lines[:, -1] -= values[:, 0] - values[:, -1]
    laplacian = spectra.roughness(np.fft.fftfreq(side), np.fft.rfftfreq(side))
    laplacian[0, 0] = np.inf
    return np.asarray((crop - fft.irfft2(fft.rfft2(jumps) / laplacian)).clip(0, 1), np.float32)
