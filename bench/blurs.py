"""Photographs under each kind of blur that blind estimation should find, or should leave alone."""

from __future__ import annotations

import io
import math
import string
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, signal

import lqdeconv as lq

from .scenes import Array, shake_kernel, tiled

KINDS = ("sharp", "partly sharp", "soft", "defocus", "smear", "print", "shake", "long shake")
GAMMA = 2.2


class Shot(NamedTuple):
    truth: Array
    observed: Array
    psf: Array  # a point, if the picture should be left alone
    linear: bool  # whether the blur acted on light, and not on the stored values


def shot(kind: str, scenes: Sequence[Array], rng: np.random.Generator) -> Shot:
    """A grey picture of one of the `KINDS`, with its own lens, noise and compression."""
    psf = _psf(kind, rng)
    if kind == "print":
        scene = _printed(rng)
    elif kind == "long shake":
        scene = _collage(scenes, rng)
    else:
        scene = scenes[int(rng.integers(len(scenes)))][:512, :512]
    if kind != "print" and rng.random() < 0.25:
        scene = _with_stripes(scene, rng)
    elif kind != "print" and rng.random() < 0.15:
        scene = _behind_railings(scene, rng)
    scene = ndimage.gaussian_filter(scene, rng.uniform(0.2, 0.7))  # no lens is perfect
    linear = bool(rng.random() < 0.6)
    gamma = GAMMA if linear else 1.0
    light = signal.fftconvolve(scene**gamma, psf, "valid").clip(0)
    top, left = (side // 2 for side in psf.shape)
    truth = scene[top : top + light.shape[0], left : left + light.shape[1]]
    if kind == "partly sharp":
        light += _subject(light.shape, rng) * (truth**gamma - light)
        psf = np.ones((1, 1))
    return Shot(truth, recorded(light ** (1 / gamma), rng), psf, linear)


def recorded(values: Array, rng: np.random.Generator) -> Array:
    """With noise, white or grainy, in 8 bits, and often as a JPEG."""
    grain = ndimage.gaussian_filter(rng.normal(size=values.shape), rng.choice([0, 0, 0.6]))
    noisy = values + grain / grain.std() * _between(0.002, 0.012, rng)
    picture = Image.fromarray(np.rint(255 * noisy.clip(0, 1)).astype(np.uint8))
    if rng.random() < 0.6:
        picture.save(file := io.BytesIO(), "JPEG", quality=int(rng.integers(80, 97)))
        picture = Image.open(file)
    return np.asarray(picture, np.float32) / 255


def page(lines: Sequence[str], shape: tuple[int, int], height: int) -> Array:
    """Dark type of this height in pixels, on pale paper."""
    sheet = Image.new("L", (2 * shape[1], 2 * shape[0]), 220)
    font = ImageFont.load_default(2 * height)
    ImageDraw.Draw(sheet).text((40, 30), "\n".join(lines), fill=35, font=font, spacing=height)
    return np.asarray(np.asarray(sheet.reduce(2)) / 255)


def _between(low: float, high: float, rng: np.random.Generator) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _psf(kind: str, rng: np.random.Generator) -> Array:
    if kind == "print":
        kind = rng.choice(["defocus", "smear"])
    if kind == "sharp":
        return np.ones((1, 1))
    if kind == "soft":
        return lq.psf.gaussian(_between(0.8, 3.2, rng))
    if kind == "defocus":
        return lq.psf.disk(_between(2.5, 14, rng))
    if kind == "partly sharp":
        return lq.psf.disk(_between(2.5, 9, rng))
    if kind == "smear":
        return _smear(_between(7, 40, rng), rng)
    length = _between(9, 45, rng) if kind == "shake" else _between(60, 170, rng)
    return shake_kernel(int(length) | 1, int(rng.integers(1 << 30)))


def _smear(length: float, rng: np.random.Generator) -> Array:
    """Straight and steady, or else a little bent and gathering speed."""
    if rng.random() < 0.6:
        return lq.psf.motion(length, rng.uniform(0, 180))
    times = np.linspace(-0.5, 0.5, 500)
    path = length * (times + complex(*rng.uniform(-0.5, 0.5, 2)) * times**2)
    path = (path - path.mean()) * np.exp(1j * rng.uniform(0, math.tau))
    places = np.arange(-math.ceil(np.abs(path).max()), math.ceil(np.abs(path).max()) + 1)
    rows, columns = (
        (1 - np.abs(part[:, None] - places)).clip(0) for part in (path.imag, path.real)
    )
    return np.asarray(rows.T @ columns / len(times))


def _subject(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """1 on a blob that covers between a tenth and three quarters of the frame."""
    hills = ndimage.gaussian_filter(rng.normal(size=shape), min(shape) / 6)
    blob = hills > np.quantile(hills, rng.uniform(0.25, 0.9))
    return np.asarray(ndimage.gaussian_filter(1.0 * blob, 2))


def _with_stripes(scene: Array, rng: np.random.Generator) -> Array:
    """A patch of folded cloth, whose period a search may take for a blur's."""
    rows, columns = np.indices(scene.shape)
    angle, folds = rng.uniform(0, np.pi), ndimage.gaussian_filter(rng.normal(size=scene.shape), 25)
    places = rows * np.sin(angle) + columns * np.cos(angle) + 3 * folds / folds.std()
    stripes = np.sin(math.tau * places / _between(3, 12, rng))
    return np.asarray(scene * (1 - 0.25 * (1 + stripes) * _subject(scene.shape, rng)))


def _behind_railings(scene: Array, rng: np.random.Generator) -> Array:
    """Dark bars of one width, whose spectrum has the dips of a smear."""
    rows, columns = np.indices(scene.shape)
    angle, width = rng.uniform(0, np.pi), _between(5, 16, rng)
    places = (rows * np.sin(angle) + columns * np.cos(angle)) % (width * rng.uniform(5, 10))
    return np.asarray(scene + (0.1 - scene) * np.minimum(places, width - places).clip(0, 1))


def _collage(scenes: Sequence[Array], rng: np.random.Generator) -> Array:
    """Four scenes, a little enlarged, as one of 900 x 900."""
    parts = [tiled(scenes[index], (320, 320)) for index in rng.integers(len(scenes), size=4)]
    return np.asarray(ndimage.zoom(np.block([parts[:2], parts[2:]]), 900 / 640).clip(0, 1))


def _printed(rng: np.random.Generator) -> Array:
    """Text, a matrix code or a bar code, a little askew."""
    style = rng.integers(4)
    if style < 2:
        letters = [*string.ascii_lowercase, *"aeio     "]
        lines = ["".join(rng.choice(letters, 80)) for _ in range(30)]
        sheet = page(lines, (440, 480), int(rng.integers(12, 30)))
    else:
        cell = int(rng.integers(4, 11))
        rows = 320 // cell if style == 2 else 1
        marks = rng.choice([0.15, 0.85], (rows, 360 // cell)).repeat(cell, 1)
        sheet = np.pad(marks.repeat(cell if rows > 1 else 220, 0), 50, constant_values=0.85)
    degrees = rng.uniform(-12, 12)
    return np.asarray(ndimage.rotate(sheet, degrees, reshape=False, order=1, mode="nearest"))
