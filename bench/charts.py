"""Scenes that nothing is trained on: what people try first, and machine vision sees.

Each takes places as complex numbers, turned and in pixels, and gives values from 0 to 1.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from .scenes import Array


def between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def checkerboard(at: Array, rng: Generator) -> Array:
    side = round(between(rng, 3, 60))
    return np.asarray((at.real // side + at.imag // side) % 2)


def dots(at: Array, rng: Generator) -> Array:
    pitch = between(rng, 6, 50)
    away = np.hypot(at.real % pitch - pitch / 2, at.imag % pitch - pitch / 2)
    return np.asarray(away > pitch * rng.uniform(0.1, 0.35), float)


def mesh(at: Array, rng: Generator) -> Array:
    pitch, wire = round(between(rng, 5, 50)), rng.integers(1, 4)
    return np.asarray(np.minimum(at.real % pitch, at.imag % pitch) >= wire, float)


def halftone(at: Array, rng: Generator) -> Array:
    pitch = between(rng, 4, 14)
    screen = np.cos(2 * np.pi * at.real / pitch) + np.cos(2 * np.pi * at.imag / pitch)
    tone = np.sin(at.real / between(rng, 15, 80)) + np.cos(at.imag / between(rng, 15, 80))
    return np.asarray(screen > 0.8 * tone, float)


def bands(at: Array, rng: Generator) -> Array:
    return np.asarray(rng.random(64)[(at.real // round(between(rng, 12, 110))).astype(int) % 64])


def grating(at: Array, rng: Generator) -> Array:
    wave = np.sin(2 * np.pi * at.real / between(rng, 3, 60))
    return np.asarray(wave > 0 if rng.random() < 0.5 else (1 + wave) / 2, float)


def star(at: Array, rng: Generator) -> Array:
    """Siemens's."""
    return np.asarray(np.sin(rng.integers(8, 60) * np.angle(at)) > 0, float)


def zone_plate(at: Array, rng: Generator) -> Array:
    return np.asarray((1 + np.cos(np.abs(at) ** 2 / between(rng, 200, 2000))) / 2)


def edge(at: Array, rng: Generator) -> Array:
    return np.asarray(at.real > rng.normal(0, 10), float)


def ramp(at: Array, rng: Generator) -> Array:
    """Smooth, in steps, or a saw."""
    rise = (at.real - at.real.min()) / np.ptp(at.real)
    steps = rng.integers(2, 20)
    return np.asarray((rise, np.floor(rise * steps) / steps, rise * steps % 1)[rng.integers(3)])


def speckle(at: Array, rng: Generator) -> Array:
    """A laser's."""
    waves = (rng.normal(size=(24, 2)) @ [1, 1j]) / between(rng, 1.5, 8)
    field = sum(np.exp(1j * ((wave * at).real + 7 * rng.random())) for wave in waves)
    return np.asarray(np.minimum(np.abs(field) ** 2 / 100, 1))


def gasket(at: Array, rng: Generator) -> Array:
    """Sierpinski's."""
    cell = round(between(rng, 1, 12))
    return np.asarray(
        (at.real // cell).astype(int) & (at.imag // cell).astype(int) % 64 == 0, float
    )


CHARTS: dict[str, Callable[[Array, Generator], Array]] = {
    chart.__name__.replace("_", " "): chart
    for chart in (
        *(checkerboard, dots, mesh, halftone, bands, grating),
        *(star, zone_plate, edge, ramp, speckle, gasket),
    )
}


def drawn(kind: str, shape: tuple[int, int], colour: bool, rng: Generator) -> Array:
    """Square to the pixels, or turned and with smooth edges."""
    is_turned = rng.random() < 0.5
    fine = 1 + is_turned
    y, x = (np.indices((fine * shape[0], fine * shape[1])).T / fine - np.floor_divide(shape, 2)).T
    at = (x + 1j * y) * np.exp(2j * np.pi * rng.random()) if is_turned else x + 1j * y
    chart = CHARTS[kind](at if rng.random() < 0.5 else at.imag + 1j * at.real, rng)
    chart = chart.reshape(shape[0], fine, shape[1], fine).mean((1, 3))
    if colour:
        inks = rng.random((3, 3)) ** rng.choice([0.3, 1, 3], (3, 3))
        return np.stack([np.interp(chart, (0, 0.5, 1), ink) for ink in inks], -1)
    dark, light = (0, 1) if rng.random() < 0.4 else (rng.uniform(0, 0.4), rng.uniform(0.5, 1))
    return np.asarray(dark + (light - dark) * (chart if rng.random() < 0.5 else 1 - chart))
