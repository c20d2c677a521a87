"""Fits the rule that chooses a route, to what each route gains on generated cases.

    python -m bench.fit.routes FOLDER_OF_SHARP_PHOTOGRAPHS [FOLDER ...] --specimens FOLDER

Run it again whenever "photograph", "counts" or "stacks" has been trained.
"""

from __future__ import annotations

import argparse
import io
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage, optimize, signal

import lqdeconv as lq
from lqdeconv._decide import glow
from lqdeconv._methods.counts import RoutedCounts, StagedCounts
from lqdeconv._steps.frame import Frame
from lqdeconv._survey.blur import Blur

from ..scenes import Array
from .steps import blurs, lights
from .steps.cameras import Camera
from .steps.counted_cases import Detector, draw_exposure, draw_plane_psf, draw_stack_psf
from .steps.scenes import Scenes, log_uniform

_HIDDEN, _DECAY, _FITS = 20, 7e-4, 4
_PHOTOGRAPH_LOSS = 2  # dB
_WORST, _BEST = -5, 3  # dB over the usual route. A loss counts for more than a gain.


class Case(NamedTuple):
    truth: Array  # (channel, z, y, x), as is the next
    observed: Array
    psf: Array
    view: Callable[[Array], Array] = np.asarray


def _specimen(scenes: Scenes, rng: Generator, ndim: int = 2) -> Case:
    scene, detector, psf = draw_exposure(scenes, rng, ndim)
    if ndim == 3 and rng.random() < 0.3:
        detector = Detector.draw(rng, psf := _whole_cone(rng), scene)
    if rng.random() < (0.1 if ndim == 2 else 0.25):  # a simulation
        detector = detector._replace(photons=detector.photons * log_uniform(rng, 1e2, 1e6))
    truth, frame, _ = detector.shoot(scene, rng)
    sign = -1 if rng.random() < 0.05 else 1
    return Case(sign * truth[None], sign * frame[None], psf if ndim == 3 else psf[0])


def _export(scenes: Scenes, rng: Generator) -> Case:
    """A specimen as a viewer saves it: perhaps enlarged, in 8 bits, and perhaps as a JPEG."""
    truth, frame, psf, _ = _specimen(scenes, rng)
    low, high = np.quantile(frame, (0.002 * rng.random(), 1 - 0.005 * rng.random()))
    truth, frame = ((each[0, 0] - low) / (high - low + 1e-9) for each in (truth, frame))
    zoom = rng.uniform(1, 2) if rng.random() < 0.4 else 1
    truth, frame = (ndimage.zoom(each, zoom, order=1).clip(0, 1) for each in (truth, frame))
    picture = Image.fromarray(np.rint(255 * frame).astype(np.uint8))
    picture.save(
        file := io.BytesIO(), rng.choice(["PNG", "JPEG"]), quality=int(rng.integers(75, 99))
    )
    frame = np.asarray(Image.open(file)) / 255
    psf = psf if zoom == 1 else lq.psf.gaussian(zoom * Blur(psf).radius / 2**0.5 + 0.1)
    return Case(truth[None, None], frame[None, None], psf)


def _stack(scenes: Scenes, rng: Generator) -> Case:
    return _specimen(scenes, rng, 3)


def _simulation(scenes: Scenes, rng: Generator) -> Case:
    """A specimen in a dark field, under a whole widefield PSF, with rounding as its only noise."""
    scene = np.pad(draw_exposure(scenes, rng, 3)[0][:16, :44, :44], ((7, 7), (14, 14), (14, 14)))
    light = signal.fftconvolve(scene, psf := _whole_cone(rng), "same").clip(0)
    photons = log_uniform(rng, 300, 60_000) / (light.max() + 1e-9)
    return Case(photons * scene[None], np.rint(photons * light)[None], psf)


def _tomogram(scenes: Scenes, rng: Generator) -> Case:
    """Solids of even density under white noise, perhaps cut off at the level of air."""
    scene, places = np.zeros((30, 64, 64), np.float32), np.indices((30, 64, 64)).T / (30, 64, 64)
    for size in np.sort(rng.uniform(0.05, 0.4, rng.integers(1, 8)))[::-1]:
        away = (places - rng.uniform(0.3, 0.7, 3)) / (size * rng.uniform(0.6, (3, 1.3, 1.3)))
        scene[np.linalg.norm(away, rng.choice([2, 2, np.inf]), -1).T < 1] = rng.uniform(0.1, 1)
    psf = lq.psf.gaussian(rng.uniform(0.7, 2.2, 2)[[0, 1, 1]].tolist())
    frame = signal.fftconvolve(
        np.pad(scene, [(n // 2,) * 2 for n in psf.shape], "edge"), psf, "valid"
    )
    frame += rng.normal(0, log_uniform(rng, 2e-5, 0.1), frame.shape)
    frame = frame.clip(-rng.uniform(0, 0.03)) if rng.random() < 0.4 else frame
    frame = np.rint(2000 * frame) / 2000  # whole Hounsfield units
    return Case(scene[None], frame[None], psf)


def _whole_cone(rng: Generator) -> Array:
    """A widefield PSF as large as the stack."""
    na = rng.uniform(0.8, 1.3)
    pixel = 0.26 / na * log_uniform(rng, 0.3, 0.7)
    spacing = (pixel * log_uniform(rng, 1.5, 4) * (1.2 / na), pixel, pixel)
    shape = (int(rng.choice([29, 45])), 63, 63)
    return np.asarray(lq.psf.widefield(na, 0.52, spacing, index=1.4, shape=shape))


def _stretched(ground: float, softening: float) -> Callable[[Array], Array]:
    """As astronomers look at stars. A faint one's flux counts as much as a bright one's."""

    def view(image: Array) -> Array:
        soft = ndimage.gaussian_filter(image - ground, 0.8, axes=range(1, image.ndim))
        return np.asarray(np.arcsinh(soft / softening))

    return view


def _beads(scenes: Scenes, rng: Generator) -> Case:
    scene = np.zeros((30, 72, 72), np.float32)
    count = int(log_uniform(rng, 1, 30))
    scene[tuple(rng.integers((7, 12, 12), (25, 60, 60), (count, 3)).T)] = rng.lognormal(0, 1, count)
    scene = ndimage.gaussian_filter(scene, rng.uniform(0, 1.3))
    true, given = draw_stack_psf(rng) if rng.random() < 0.5 else (_whole_cone(rng),) * 2
    peak = signal.fftconvolve(scene, true, "same").max()
    photons, ground = log_uniform(rng, 15, 50_000) / peak, log_uniform(rng, 1, 200)
    detector = Detector.draw(rng, true, scene)._replace(photons=photons, ground=ground / photons)
    truth, frame, _ = detector.shoot(scene, rng)
    return Case(truth[None], frame[None], given, _stretched(detector.ground, scene.max() / 10))


def _stars(scenes: Scenes, rng: Generator) -> Case:
    """They are judged stretched, as astronomers look at them."""
    shape, sky = (1, 224, 224), log_uniform(rng, 20, 3000)
    scene, count = np.zeros(shape, np.float32), int(log_uniform(rng, 5, 1500))
    fluxes = sky**0.5 * log_uniform(rng, 5, 300) * rng.random(count) ** -rng.uniform(0.3, 1.7)
    scene.flat[rng.integers(scene.size, size=count)] = np.minimum(fluxes, 1e5 * sky**0.5)
    if rng.random() < 0.4:
        scene += sky**0.5 * log_uniform(rng, 2, 300) * lights.galaxy(shape, rng)
    true, given = draw_plane_psf(rng)
    detector = Detector.draw(rng, true, scene)._replace(photons=1, ground=sky, is_cut=False)
    truth, frame, _ = detector._replace(is_white=False).shoot(scene, rng)
    return Case(truth[None], frame[None], given[0], _stretched(sky, 3 * sky**0.5))


def _photograph(scenes: Scenes, rng: Generator) -> Case:
    """Of a kind that has a plain or dark ground."""
    colour = bool(rng.random() < 0.35)
    charts = [scenes.sparse, scenes.printed, scenes.pattern, scenes.warped, scenes.plain]
    kinds = [scenes.photograph] * 4 + charts
    make = kinds[rng.integers(len(kinds))]
    scene = make(rng, colour) ** (rng.uniform(1, 3) if make == scenes.photograph else 1)
    true, given = blurs.draw_blur(rng, rng.random() < 0.25)
    camera = Camera.draw(rng, true, colour)
    if rng.random() < 0.25:  # lamps
        for y, x in rng.integers(scene.shape[1], size=(rng.integers(1, 20), 2)):
            scene[:, y : y + 3, x : x + 3] = log_uniform(rng, 2, 30) ** (1 / camera.gamma)
    if rng.random() < 0.15:
        camera = replace(Camera.raw(true, 0, 1), eight_bits=rng.random() < 0.7)
    frame, _ = camera.shoot(scene, rng)
    return Case(scene[:, None] * camera.exposure, frame[:, None], given)


def _night(scenes: Scenes, rng: Generator) -> Case:
    """A dim photograph that is linear in the light, and so has photon noise."""
    scene = scenes.photograph(rng, False) ** rng.uniform(1.5, 2.5) * rng.uniform(0.15, 0.7)
    lamps = max(int(rng.integers(-12, 12)), 0)
    for y, x in rng.integers(scene.shape[1], size=(lamps, 2)):
        scene[:, y : y + 3, x : x + 3] = log_uniform(rng, 3, 30)
    psf = blurs.draw_blur(rng, False)[0]
    camera = Camera.raw(psf, log_uniform(rng, 0.01, 0.04), 1)
    frame, _ = replace(camera, counted=True, eight_bits=True).shoot(scene, rng)
    return Case(scene[:, None], frame[:, None], psf)


def _dense(scenes: Scenes, rng: Generator) -> Case:
    """Tissue that fills the field, and leaves no ground."""
    field = ndimage.gaussian_filter(rng.normal(size=(192, 192)), rng.uniform(1, 5, 2), mode="wrap")
    scene = (1 + rng.uniform(0.15, 0.7) * field[None] / field.std()).clip(0).astype(np.float32)
    scene /= scene.max()
    true, given = draw_plane_psf(rng)
    truth, frame, _ = Detector.draw(rng, true, scene).shoot(scene, rng)
    return Case(truth[None], frame[None], given[0])


def _with_hot_pixel(scenes: Scenes, rng: Generator) -> Case:
    """It is scored with that pixel left out."""
    truth, frame, psf, _ = _specimen(scenes, rng)
    frame[..., 20, 20] += np.ptp(frame) * log_uniform(rng, 2, 300)
    return Case(truth, frame, psf, lambda image: np.asarray(image[..., 24:, :]))


KINDS = {
    _specimen: 0.25,
    _dense: 0.04,
    _with_hot_pixel: 0.03,
    _export: 0.05,
    _stack: 0.035,
    _simulation: 0.005,
    _tomogram: 0.03,
    _beads: 0.03,
    _stars: 0.05,
    _photograph: 0.38,
    _night: 0.1,
}


def outcome(scenes: Scenes, seed: int) -> Array | None:
    """The features, and then each way's gain in dB; or None if the rule would not be asked."""
    rng = np.random.default_rng([20, seed])
    kind = [*KINDS][rng.choice(len(KINDS), p=[*KINDS.values()])]
    truth, observed, psf, view = kind(scenes, rng)
    # The scenes are periodic, which the frames must not be.
    inside = np.s_[:, 3 * (psf.ndim == 3) :, 6:-6, 6:-6]
    truth, observed, blur = truth[inside], observed[inside].astype(np.float32), Blur(psf)
    frame = Frame.of(observed, None, 1)
    sign = glow.ground_of(frame, blur, 0.07)
    if sign is None or max(psf.shape) > observed.shape[-1] + 12 or not glow.can_take_steps(blur):
        return None
    features = glow.features_of(frame, blur, sign)
    if kind in (_photograph, _night):
        # Counting would ignore their lights, captions, borders and colours.
        return np.append(features, [0, -_PHOTOGRAPH_LOSS, -_PHOTOGRAPH_LOSS])
    shown = (slice(None), 0) if psf.ndim == 2 else slice(None)
    results = [
        lq.deconvolve(observed[shown], psf, method, channel_axis=0, threads=1)
        for method in (
            "photograph" if psf.ndim == 2 else "lq",
            StagedCounts(sign),
            RoutedCounts(sign=sign),
        )
    ]
    before, *after = (
        np.mean((view(image) - view(truth[shown])) ** 2) + 1e-30
        for image in (observed[shown], *results)
    )
    return np.append(features, 10 * np.log10(before / np.array(after)))


def fit(outcomes: Array) -> dict[str, Array]:
    """The mean of several fits, as one network. Each by itself is erratic where cases are few."""
    firsts, seconds = zip(*(_fit_once(outcomes, seed) for seed in range(_FITS)), strict=True)
    bias = sum(second[-1] for second in seconds)
    return {
        "first": np.hstack(firsts),
        "second": np.vstack([*(second[:-1] for second in seconds), bias]) / _FITS,
        "least": outcomes[:, :-3].min(0),
        "most": outcomes[:, :-3].max(0),
    }


def _fit_once(outcomes: Array, seed: int) -> tuple[Array, Array]:
    features, gains = outcomes[:, :-3], outcomes[:, -3:]
    # Both are held to the same ceiling by a shift, which keeps the better of the two the better.
    targets = gains[:, 1:] - gains[:, :1]
    targets = np.maximum(targets - np.maximum(targets.max(1, keepdims=True) - _BEST, 0), _WORST)
    centre, scale = features.mean(0), features.std(0) + 0.05
    inputs = np.pad((features - centre) / scale, ((0, 0), (0, 1)), constant_values=1)
    size = inputs.shape[1] * _HIDDEN

    def layers(values: Array) -> tuple[Array, Array]:
        return values[:size].reshape(-1, _HIDDEN), values[size:].reshape(-1, 2)

    def loss(values: Array) -> tuple[float, Array]:
        first, second = layers(values)
        hidden = np.pad(np.tanh(inputs @ first), ((0, 0), (0, 1)), constant_values=1)
        misses = hidden @ second - targets
        costs = np.sqrt(1 + misses**2)
        slopes = misses / costs / len(inputs)
        back = inputs.T @ (slopes @ second.T * (1 - hidden**2))[:, :-1]
        gradient = np.append(back, hidden.T @ slopes) + 2 * _DECAY * values
        return float(costs.sum() / len(inputs) + _DECAY * values @ values), gradient

    start = np.random.default_rng(seed).normal(0, 0.2, size + 2 * (_HIDDEN + 1))
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 800})
    first, second = layers(found.x)
    plain = first[:-1] / scale[:, None]
    return np.vstack([plain, first[-1] - centre @ plain]), second


def regret(weights: dict[str, Array], outcomes: Array) -> Array:
    """In dB: how far the chosen way falls short of the best one."""
    said = np.pad(glow.advantages(weights, outcomes[:, :-3]), ((0, 0), (1, 0)))
    gains = outcomes[:, -3:]
    return np.asarray(gains.max(1) - gains[np.arange(len(gains)), said.argmax(1)])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--specimens", type=Path, required=True)
    parser.add_argument("--cases", type=int, default=14_000)
    parser.add_argument("--output", type=Path, default=Path(glow.WEIGHTS))
    options = parser.parse_args(arguments)
    scenes = Scenes(options.folders, options.specimens)
    with warnings.catch_warnings(action="ignore"):  # of the odd PSFs
        found = (outcome(scenes, seed) for seed in range(options.cases))
        outcomes = np.array([each for each in found if each is not None])
    held_out = regret(fit(outcomes[len(outcomes) // 5 :]), outcomes[: len(outcomes) // 5])
    print(f"{len(outcomes)} cases. On a fifth that was held out it costs {held_out.mean():.2f} dB.")
    np.savez(options.output, allow_pickle=False, **fit(outcomes))


if __name__ == "__main__":
    main()
