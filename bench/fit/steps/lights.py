"""Things that shine, on a black ground: periodic (z, y, x) scenes of any brightness."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from ...scenes import Array
from .scenes import Scenes, log_uniform

Shape = tuple[int, int, int]


def glowing(scenes: Scenes, shape: Shape, rng: Generator) -> Array:
    is_stack = shape[0] > 1
    kind = rng.choice(3, p=[0.16, 0.06, 0.78] if is_stack else [0.44, 0.1, 0.46])
    if kind < 2:
        plane = scenes.real_specimen(rng, shape[1]) if kind == 0 else _print(scenes, shape[1], rng)
        if not is_stack:
            return plane[None]
        # A sheet of it that drifts sideways, and is thicker in some places than in others.
        drift = np.outer(np.arange(shape[0]), rng.normal(0, 0.5, 2)).astype(int)
        sheet = np.array([np.roll(plane, shift, (0, 1)) for shift in drift])
        scene = sheet * np.exp(-((_field(shape, rng, 8, 16) / rng.uniform(0.3, 1.5)) ** 2))
    else:
        makers = [_solids, _solids, _membranes, _fibres, _spots, _clouds, _glow]
        layers = [makers[rng.integers(len(makers))](shape, rng) for _ in range(rng.integers(1, 3))]
        scene = sum(layer * (log_uniform(rng, 0.05, 1) / (layer.max() + 1e-9)) for layer in layers)
        if rng.random() < 0.25:  # it does not fill the frame
            scene = scene * (3 * _field(shape, rng, 12, 30) + rng.normal()).clip(0, 1)
    if rng.random() < 0.6:
        scene = _smoothed(scene, log_uniform(rng, 0.3, 1.5 if is_stack else 1)).clip(0)
    if rng.random() < 0.35:  # texture that no blur would let through
        scene = scene * (1 + log_uniform(rng, 0.01, 0.12) * rng.standard_normal(shape, np.float32))
    return np.asarray(scene.clip(0) + 1e-9, np.float32)


def _print(scenes: Scenes, side: int, rng: Generator) -> Array:
    """What is not counted light must come to no harm."""
    make = (scenes.photograph, scenes.photograph, scenes.generated, scenes.sparse)[rng.integers(4)]
    plane = make(rng, False)[0] ** rng.uniform(1, 2.4)
    return np.pad(plane, (0, side), "symmetric")[:side, :side]


def _smoothed(values: Array, sigma: float) -> Array:
    return np.asarray(
        fft.irfftn(
            ndimage.fourier_gaussian(fft.rfftn(values), sigma, values.shape[2]), values.shape
        )
    )


def _field(shape: Shape, rng: Generator, least: float, most: float) -> Array:
    field = _smoothed(rng.standard_normal(shape, np.float32), log_uniform(rng, least, most))
    field -= field.mean()
    return np.asarray(field / (field.std() + 1e-20))


def _solids(shape: Shape, rng: Generator) -> Array:
    inside = (log_uniform(rng, 3, 60) * (_field(shape, rng, 3, 11) - rng.uniform(0, 1.4))).clip(
        0, 1
    )
    return np.asarray(inside * np.exp(rng.uniform(0, 0.45) * _field(shape, rng, 0.7, 3)))


def _membranes(shape: Shape, rng: Generator) -> Array:
    sheets = np.exp(-((_field(shape, rng, 3.5, 11) / log_uniform(rng, 0.06, 0.3)) ** 2))
    return np.asarray(sheets * np.exp(max(rng.normal(0.2, 0.3), 0) * _field(shape, rng, 1.5, 6)))


def _fibres(shape: Shape, rng: Generator) -> Array:
    count, length = int(log_uniform(rng, 4, 50)), 4 * shape[1]
    turns = rng.normal(0, log_uniform(rng, 0.01, 0.08), (count, length, 3)).cumsum(1)
    headings = (rng.normal(size=(count, 1, 3)) + turns) * (0.6 * (shape[0] > 1), 1, 1)
    steps = 0.3 * headings / np.linalg.norm(headings, axis=2, keepdims=True)
    places = rng.uniform(0, shape, (count, 1, 3)) + steps.cumsum(1)
    return _drawn(shape, places.reshape(-1, 3), rng.uniform(0.2, 1, count).repeat(length), rng)


def _spots(shape: Shape, rng: Generator) -> Array:
    count = int(np.prod(shape) / log_uniform(rng, 150, 12000)) + 1
    return _drawn(
        shape, rng.uniform(0, shape, (count, 3)), rng.lognormal(0, rng.random(), count), rng
    )


def _drawn(shape: Shape, places: Array, weights: Array, rng: Generator) -> Array:
    flat = np.ravel_multi_index(tuple(np.floor(places).astype(int).T), shape, "wrap")
    drawn = np.bincount(flat, weights, int(np.prod(shape))).reshape(shape).astype(np.float32)
    return _smoothed(drawn, log_uniform(rng, 0.45, 1.4)).clip(0)


def _clouds(shape: Shape, rng: Generator) -> Array:
    scales = _field(shape, rng, 4, 12) + rng.uniform(0.2, 0.8) * _field(shape, rng, 0.8, 3)
    return np.asarray(np.exp(rng.uniform(0.25, 1) * scales))


def _glow(shape: Shape, rng: Generator) -> Array:
    return np.asarray(np.exp(rng.uniform(0.4, 1.3) * _field(shape, rng, 6, 35)))


def galaxy(shape: Shape, rng: Generator) -> Array:
    """With a peak of about 1."""
    down, across = (np.arange(size) - rng.uniform(0.2, 0.8) * size for size in shape[1:])
    disc = np.exp(-np.hypot.outer(down, across * rng.uniform(1, 2)) / log_uniform(rng, 10, 60))
    return np.asarray(disc * np.exp(rng.uniform(0, 0.5) * _field(shape, rng, 1.5, 6)), np.float32)
