"""Sharp scenes to train on: photographs, and the text and plain shapes that they lack."""

from __future__ import annotations

import string
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, ndimage

from ...scenes import SUFFIXES, Array
from ...specimens import specimen

_Pattern = Callable[[int, int, Generator], Array]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


class Scenes:
    """Makes (channel, y, x) scenes in 0..1."""

    def __init__(self, folders: Sequence[Path], specimens: Path) -> None:
        paths = sorted(p for f in folders for p in f.rglob("*") if p.suffix.lower() in SUFFIXES)
        pictures = [Image.open(path) for path in paths]
        self._grey = [picture.convert("L") for picture in pictures]
        self._colour = [p.convert("RGB") for p in pictures if p.mode not in ("L", "I;16")]
        if not self._colour or min(min(p.size) for p in pictures) < 128:
            raise ValueError("the folders need photographs of 128 pixels or more, some in colour")
        areas = np.array([picture.width * picture.height for picture in pictures])
        self._shares = areas / areas.sum()
        self._specimens = [tifffile.imread(path) for path in sorted(specimens.glob("*.tif"))]
        if not self._specimens or any(plane.ndim != 2 for plane in self._specimens):
            raise ValueError(f"{specimens} needs TIFF planes of specimens or skies")

    def photograph(self, rng: Generator, colour: bool) -> Array:
        picture = (
            self._colour[rng.integers(len(self._colour))]
            if colour
            else self._grey[rng.choice(len(self._grey), p=self._shares)]
        )
        # Most cameras have more pixels than their lenses resolve.
        zoom = rng.uniform(1.1, 2.2) if rng.random() < 0.3 else 1
        side = int(rng.choice([72, 96, 128, 192, 256, 320], p=[0.03, 0.04, 0.1, 0.3, 0.43, 0.1]))
        side = min(side, int(min(picture.size) * zoom) // 2 * 2)
        span = min(round(side / zoom), *picture.size)
        left, top = (int(rng.integers(size - span + 1)) for size in picture.size)
        crop = picture.crop((left, top, left + span, top + span))
        planes = [
            plane.convert("F").resize((side, side), Image.Resampling.LANCZOS)
            for plane in crop.split()
        ]
        scene = np.rot90(np.array(planes) / np.float32(255), int(rng.integers(4)), (1, 2)).clip(
            0, 1
        )
        if zoom == 1 and rng.random() < 0.25:
            scene = ndimage.gaussian_filter(scene, rng.uniform(0.35, 0.7), axes=(1, 2))
        if rng.random() < 0.25:
            scene = scene ** log_uniform(rng, 0.6, 2) * rng.uniform(0.4, 1)
        if colour:
            grey = scene.mean(axis=0)
            scene = (grey + log_uniform(rng, 0.6, 2) * (scene - grey))[rng.permutation(3)]
        return np.asarray(scene.clip(0, 1), np.float32)

    def generated(self, rng: Generator, colour: bool) -> Array:
        side, fine = int(rng.choice([128, 192, 256])), int(rng.choice([1, 2, 2, 2]))
        canvas = Image.new("RGB", (side * fine,) * 2, _paint(rng))
        kind = rng.choice(3, p=[0.55, 0.1, 0.35])
        (_text, _bars, _shapes)[kind](canvas, rng)
        return _seen(canvas.reduce(fine), rng, colour)

    def printed(self, rng: Generator, colour: bool) -> Array:
        """A page with blank margins. Strokes of one width make a peak in the spectrum."""
        side, fine = int(rng.choice([112, 128, 192, 256])), int(rng.choice([1, 1, 2]))
        block = Image.new("RGB", tuple((side * fine * rng.uniform(0.5, 1, 2)).astype(int).tolist()))
        (_text, _bars, _segments)[rng.choice(3, p=[0.4, 0.15, 0.45])](block, rng)
        paper: Any = max(block.getcolors(4096) or [])[1]
        canvas = Image.new("RGB", (side * fine,) * 2, paper)
        canvas.paste(block, tuple(((side * fine - np.array(block.size)) // 2).tolist()))
        return _seen(canvas.reduce(fine), rng, colour)

    def plain(self, rng: Generator, colour: bool) -> Array:
        """A sky or a wall: uneven light, with faint detail or none."""
        side = int(rng.choice([192, 256, 320]))
        down, across = np.indices((side, side)) / side - 0.5
        terms = np.array([down, across, down**2, across**2, down * across])
        light = np.tensordot(rng.normal(size=5) * [1, 1, *[rng.choice([0, 1.5])] * 3], terms, 1)
        light = (light - light.min()) / np.ptp(light) - 0.5
        tints = rng.normal(1, 0.1, (3 if colour else 1, 1, 1))
        scene = tints * (rng.uniform(0.4, 0.55) + rng.uniform(0.1, 0.8) * light)
        if rng.random() < 0.5:
            detail = self.photograph(rng, colour)
            short = (0, max(0, side - detail.shape[1]))
            detail = np.pad(detail - detail.mean(), [(0, 0), short, short], "reflect")
            scene += log_uniform(rng, 0.01, 0.2) * detail[:, :side, :side]
        return np.asarray(scene.clip(0, 1), np.float32)

    def sparse(self, rng: Generator, colour: bool) -> Array:
        """One small subject, or a few words, on a plain ground."""
        source = (self.photograph, self.generated)[rng.random() < 0.55](rng, colour)
        side = int(rng.choice([128, 192, 256, 320]))
        height, width = (int(log_uniform(rng, 10, min(0.7 * side, source.shape[1]))) for _ in "yx")
        y, x = (rng.integers(source.shape[1] - size + 1) for size in (height, width))
        subject = source[:, y : y + height, x : x + width]
        ground = np.median(source, axis=(1, 2), keepdims=True)
        if rng.random() < 0.5:
            ground[...] = rng.choice([0, 1, rng.random(), rng.random()])
        scene = np.tile(ground, (1, side, side))
        y, x = (rng.integers(side - size + 1) for size in (height, width))
        scene[:, y : y + height, x : x + width] = subject
        return scene

    def lettering(self, rng: Generator, colour: bool) -> Array:
        """A few lines of small, crisp print. Its spectrum is so flat that it seems unblurred."""
        side, size = int(rng.choice([128, 192, 256, 320])), log_uniform(rng, 9, 26)
        canvas = Image.new("RGB", (side, side))
        draw, ink = _paper(canvas, rng)
        if rng.random() < 0.5:
            canvas.paste("white", (0, 0, side, side))
            ink = (0, 0, 0)
        lines = (_words(int(rng.integers(4, 40)), rng) for _ in range(int(log_uniform(rng, 1, 8))))
        corner = tuple(rng.integers(side // 2, size=2).tolist())
        draw.text(corner, "\n".join(lines), ink, ImageFont.load_default(size), spacing=size / 2)
        scene = np.moveaxis(np.array(canvas), -1, 0)[: 3 if colour else 1] / np.float32(255)
        page: Array = scene if rng.random() < 0.75 else 1 - scene
        return np.rot90(page, int(rng.integers(4)), (1, 2))

    def warped(self, rng: Generator, colour: bool) -> Array:
        """Wallpaper on a crumpled sheet: in places it is finer than the pixels."""
        return self.pattern(rng, colour, _crumpled)

    def pattern(self, rng: Generator, colour: bool, draw: _Pattern | None = None) -> Array:
        """Wallpaper, a maze or a few large patches: spectra that are all peaks and gaps."""
        side, fine = int(rng.choice([96, 128, 192, 256])), int(rng.choice([1, 2]))
        draw = draw or (_wallpaper, _wallpaper, _maze, _patches)[rng.integers(4)]
        tones = draw(side * fine, fine, rng).reshape(side, fine, side, fine).mean((1, 3))
        inks = rng.random((3 if colour else 1, 3))
        if not colour:
            inks = np.sort(inks) if rng.random() < 0.6 else np.array([[0, 0.5, 1]])
        return np.array([np.interp(tones, (0, 0.5, 1), ink) for ink in inks], np.float32)

    def specimen(self, rng: Generator, colour: bool) -> Array:
        """Bright things on a dark ground."""
        side = int(rng.choice([128, 192]))
        if rng.random() < 0.3:
            plane = specimen((side, side), (log_uniform(rng, 0.06, 0.25),) * 2, rng)
        else:
            plane = self.real_specimen(rng, side)
        haze = log_uniform(rng, 0.002, 0.1)
        plane = haze + (0.9 - haze) * plane / (plane.max() + 1e-9)
        return np.asarray([plane] * (3 if colour else 1), np.float32)

    def real_specimen(self, rng: Generator, side: int) -> Array:
        """It is made smaller, to lose its own blur and noise."""
        whole = Image.fromarray(self._specimens[rng.integers(len(self._specimens))].astype("f4"))
        size = np.rint(np.divide(whole.size, rng.uniform(1.5, 2.6))).astype(int).tolist()
        plane = np.asarray(whole.resize(size, Image.Resampling.HAMMING))
        plane = np.rot90(plane, int(rng.integers(4)))
        y, x = rng.integers(plane.shape)
        plane = np.pad(plane, (0, side), "symmetric")[y : y + side, x : x + side]
        return np.asarray((plane - np.quantile(plane, 0.01)).clip(0) ** log_uniform(rng, 0.9, 1.5))


def _wallpaper(side: int, fine: int, rng: Generator) -> Array:
    motif: Array = rng.random(rng.integers(2, 9, 2))
    if rng.random() < 0.7:
        motif = 1.0 * (motif >= np.quantile(motif, rng.uniform(0.1, 0.9)))
    pitches = [round(log_uniform(rng, 1, 14)) * fine] * np.array([1, rng.choice([1, 1, 1, 2, 12])])
    angle = rng.uniform(0, 2 * np.pi) if fine > 1 else 0
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    matrix, order = turn / rng.permutation(pitches)[:, None], int(rng.random() < 0.25)
    tones = ndimage.affine_transform(motif, matrix, 0.01, (side, side), None, order, "grid-wrap")
    return np.asarray(tones)


def _crumpled(side: int, fine: int, rng: Generator) -> Array:
    motif = rng.random((rng.choice([1, 1, 2, 3]), rng.integers(2, 5)))
    motif = (motif - motif.min()) / np.ptp(motif)
    y, x = np.indices((side, side), np.float32) / side - rng.random((2, 1, 1), np.float32)
    terms = np.array([y, x, y * y, x * x, y * x, np.abs(x), np.hypot(y, x)])
    places = np.tensordot(rng.normal(size=(2, 7)) * (rng.random((2, 7)) < 0.7), terms, 1)
    places *= side / fine / log_uniform(rng, 1.5, 16)
    order = int(rng.random() < 0.3)
    motif = motif.round() if rng.random() < 0.7 else motif
    return np.asarray(ndimage.map_coordinates(motif, places, order=order, mode="grid-wrap"))


def _maze(side: int, fine: int, rng: Generator) -> Array:
    radii = np.hypot.outer(fft.fftfreq(side), fft.rfftfreq(side)) * fine * log_uniform(rng, 3, 40)
    ring = np.exp(-(((radii - 1) / log_uniform(rng, 0.03, 0.3)) ** 2)) + 1e-9
    waves = fft.irfft2(ring * np.exp(2j * np.pi * rng.random(ring.shape)))
    steepness = log_uniform(rng, 0.3, 50)
    return np.asarray(0.5 + 0.5 * np.tanh(steepness * (waves / waves.std() - rng.normal(0, 0.6))))


def _patches(side: int, fine: int, rng: Generator) -> Array:
    count = int(log_uniform(rng, 2, 20))
    offsets = np.indices((side, side), np.float32)[..., None] - rng.uniform(
        0, side, (2, 1, 1, count)
    )
    sizes = np.abs(offsets)
    distances = sizes.max(axis=0) if rng.random() < 0.5 else sizes[0] ** 2 + sizes[1] ** 2
    return np.asarray(rng.random(count)[distances.argmin(axis=-1)])


def _seen(canvas: Image.Image, rng: Generator, colour: bool) -> Array:
    scene = np.moveaxis(np.array(canvas), -1, 0) / np.float32(255)
    scene = np.rot90(scene if colour else scene[:1], int(rng.integers(4)), (1, 2))
    if rng.random() < 0.6:  # a photograph of it: a lens, and uneven light
        scene = ndimage.gaussian_filter(scene, rng.uniform(0.3, 1), axes=(1, 2))
        scene = scene * ndimage.zoom(rng.uniform(0.75, 1, (3, 3)), canvas.width / 3, order=2)
    return np.asarray(scene.clip(0, 1), np.float32)


def _paint(rng: Generator, low: float = 0, high: float = 1) -> tuple[int, ...]:
    tint = rng.uniform(low, high) + rng.normal(0, 0.08, 3)
    return tuple((255 * tint.clip(0, 1)).astype(int).tolist())


def _paper(canvas: Image.Image, rng: Generator) -> tuple[ImageDraw.ImageDraw, tuple[int, ...]]:
    paper, ink = _paint(rng, 0.6, 1.05), _paint(rng, -0.05, 0.4)
    canvas.paste(paper, (0, 0, *canvas.size))
    return ImageDraw.Draw(canvas), ink


def _words(length: int, rng: Generator) -> str:
    letters = 3 * string.ascii_lowercase + string.ascii_uppercase + string.digits + 18 * " "
    return "".join(rng.choice(list(letters), length))


def _text(canvas: Image.Image, rng: Generator) -> None:
    draw, ink = _paper(canvas, rng)
    size = canvas.width * log_uniform(rng, 0.04, 0.3)
    font, bold = ImageFont.load_default(size), int(size * rng.choice([0, 0, 0.03]))
    for top in np.arange(0, canvas.height, size * rng.uniform(1.1, 2)):
        line = _words(int(2.2 * canvas.width / size * rng.uniform(0.6, 1)), rng)
        draw.text((0, top), line, ink, font, stroke_width=bold)
    if rng.random() < 0.5:
        paper = canvas.getpixel((canvas.width - 1, canvas.height - 1))
        canvas.paste(canvas.rotate(rng.normal(0, 12), Image.Resampling.BICUBIC, fillcolor=paper))


def _bars(canvas: Image.Image, rng: Generator) -> None:
    draw, ink = _paper(canvas, rng)
    unit = int(canvas.width * log_uniform(rng, 0.01, 0.06)) + 1
    tall = unit * int(rng.choice([1, 12]))
    for top in range(0, canvas.height, tall):
        for left in range(0, canvas.width, unit):
            if rng.random() < 0.5:
                draw.rectangle((left, top, left + unit - 1, top + tall - 1), ink)


def _segments(canvas: Image.Image, rng: Generator) -> None:
    """Characters as a seven-segment display shows them."""
    draw, ink = _paper(canvas, rng)
    stroke = int(log_uniform(rng, 1.5, 12))
    wide, tall, gap, lead = (round(stroke * n) for n in rng.uniform((2, 1.7, 1.5, 2), (5, 4, 4, 7)))
    ends = [(0, row * tall, wide, row * tall) for row in range(3)]
    ends += [(x, y, x, y + tall) for x in (0, wide) for y in (0, tall)]
    for top in range(0, canvas.height, 2 * tall + lead):
        for left in range(0, canvas.width, wide + gap):
            corner = np.array([left, top, left + stroke - 1, top + stroke - 1])
            for segment in np.array(ends)[rng.random(7) < 0.65]:
                draw.rectangle((corner + segment).tolist(), ink)


def _shapes(canvas: Image.Image, rng: Generator) -> None:
    draw = ImageDraw.Draw(canvas)
    for _ in range(int(log_uniform(rng, 8, 150))):
        centre, reach = rng.uniform(0, canvas.width, 2), canvas.width * log_uniform(rng, 0.01, 0.3)
        sides = reach * rng.uniform(0.3, 1, 2)
        box = [*(centre - sides), *(centre + sides)]
        corners = (centre + reach * rng.normal(size=(3, 2))).ravel().tolist()
        kind = rng.integers(4)
        if kind < 2:
            (draw.ellipse, draw.rectangle)[kind](box, _paint(rng))
        elif kind == 2:
            draw.polygon(corners, _paint(rng))
        else:
            draw.line(corners, _paint(rng), int(rng.integers(1, 6)))
