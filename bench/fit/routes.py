"""Fits the rule that chooses a route, to what each route gains on generated cases.

    python -m bench.fit.routes FOLDER_OF_SHARP_PHOTOGRAPHS [FOLDER ...] --specimens FOLDER

Run it again whenever "photograph", "counts" or "stacks" has been trained.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, optimize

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

_HIDDEN, _DECAY = 12, 3e-3
_PHOTOGRAPH_LOSS = 2  # dB
_WORST, _BEST = -5, 3  # dB over the usual route. A loss counts for more than a gain.


class Case(NamedTuple):
    truth: Array  # (channel, z, y, x), as is the next
    observed: Array
    psf: Array
    view: Callable[[Array], Array] = np.asarray


def _specimen(scenes: Scenes, rng: Generator, ndim: int = 2) -> Case:
    scene, detector, psf = draw_exposure(scenes, rng, ndim)
    if rng.random() < 0.1:  # a simulation
        detector = detector._replace(photons=detector.photons * log_uniform(rng, 1e2, 1e6))
    truth, frame, _ = detector.shoot(scene, rng)
    sign = -1 if rng.random() < 0.05 else 1
    return Case(sign * truth[None], sign * frame[None], psf if ndim == 3 else psf[0])


def _stack(scenes: Scenes, rng: Generator) -> Case:
    return _specimen(scenes, rng, 3)


def _beads(scenes: Scenes, rng: Generator) -> Case:
    scene = np.zeros((30, 64, 64), np.float32)
    count = int(log_uniform(rng, 1, 30))
    scene[tuple(rng.integers((5, 12, 12), (25, 52, 52), (count, 3)).T)] = rng.lognormal(0, 1, count)
    scene = ndimage.gaussian_filter(scene, rng.uniform(0, 1.3))
    true, given = draw_stack_psf(rng)
    detector = Detector.draw(rng, true, scene)
    brighter = log_uniform(rng, 1, 300)
    detector = detector._replace(
        photons=detector.photons * brighter, ground=detector.ground / brighter
    )
    truth, frame, _ = detector.shoot(scene, rng)
    return Case(truth[None], frame[None], given)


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

    def stretched(image: Array) -> Array:
        soft = ndimage.gaussian_filter(image - sky, 0.8, axes=(-2, -1))
        return np.asarray(np.arcsinh(soft / (3 * sky**0.5)))

    return Case(truth[None], frame[None], given[0], stretched)


def _photograph(scenes: Scenes, rng: Generator) -> Case:
    """Of a kind that has a plain or dark ground."""
    colour = bool(rng.random() < 0.35)
    kinds = [scenes.photograph] * 3 + [scenes.sparse, scenes.printed, scenes.pattern, scenes.plain]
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


KINDS = {_specimen: 0.38, _stack: 0.07, _beads: 0.02, _stars: 0.1, _photograph: 0.43}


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
    if sign is None or max(psf.shape) > observed.shape[-1] or not glow.can_take_steps(blur):
        return None
    features = glow.features_of(frame, blur, sign)
    if kind is _photograph:  # whose lights, captions, borders and colours counting would ignore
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


def fit(outcomes: Array, seed: int = 0) -> dict[str, Array]:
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
    first = np.vstack([plain, first[-1] - centre @ plain])
    return {"first": first, "second": second, "least": features.min(0), "most": features.max(0)}


def regret(weights: dict[str, Array], outcomes: Array) -> Array:
    """In dB: how far the chosen way falls short of the best one."""
    said = np.pad(glow.advantages(weights, outcomes[:, :-3]), ((0, 0), (1, 0)))
    gains = outcomes[:, -3:]
    return np.asarray(gains.max(1) - gains[np.arange(len(gains)), said.argmax(1)])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--specimens", type=Path, required=True)
    parser.add_argument("--cases", type=int, default=3000)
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
