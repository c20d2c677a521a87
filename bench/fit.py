"""Fits the presets' parameters, and writes them to python/lqdeconv/_tuning.json.

    python -m bench.fit FOLDER_OF_SHARP_PHOTOGRAPHS [TABLE ...]

Each step blurs a random crop with a generated PSF, adds noise of 0.1% to 10%, and moves the
coefficients up the slope of the PSNR (Adam, on central differences). It starts from the present
table, so a second run refines the first.
"""

from __future__ import annotations

import argparse
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, zoom
from scipy.signal import fftconvolve

import lqdeconv as lq
from lqdeconv import _tuning
from lqdeconv._checks import Array

from . import scenes

# Fitting one table to several priors keeps it from suiting only one.
_PRIORS = (lq.Lq(0.5), lq.Lq(2 / 3), lq.Lq(0.8), lq.TotalVariation())
METHODS: dict[str, tuple[Any, ...]] = {
    "tikhonov": ("tikhonov",),
    "fast": ("fast",),
    "mismatch": ("fast", "best"),
    "best": ("best",),
    "wiener": ("wiener",),
    "inverse": ("inverse",),
    "half-quadratic-l2": tuple(lq.HalfQuadratic(prior) for prior in _PRIORS),
    "half-quadratic-l1": tuple(lq.HalfQuadratic(prior, data="l1") for prior in _PRIORS),
    "bregman-l2": ("tv",),
    "bregman-l1": ("tv-l1", "tv-l1", lq.SplitBregman(lq.Lq(isotropic=True), data="l1")),
    **{
        f"{name}-{data}-patches": (solver(lq.Patches(), data=data),)
        for name, solver in (("half-quadratic", lq.HalfQuadratic), ("bregman", lq.SplitBregman))
        for data in ("l2", "l1")
    },
    "adaptive": ("adaptive",),
    "van-cittert": ("van-cittert",),
    "richardson-lucy": ("richardson-lucy",),
    "bilateral-rl": ("bilateral-rl",),
}
_JOINT = ("fast", "best")
_LUMA = np.array([0.299, 0.587, 0.114])
_NUDGE = 0.15
# What doubling the iterations must gain, in dB; otherwise their number would grow without end.
_PRICE_OF_TIME = 0.1


@dataclass
class Case:
    truth: Array
    observed: Array
    psf: Array


def random_psf(rng: np.random.Generator) -> Array:
    kind = rng.choice(
        ["shake", "gaussian", "disk", "line", "none"], p=[0.5, 0.17, 0.12, 0.07, 0.14]
    )
    if kind == "shake":
        return scenes.shake_kernel(2 * int(rng.integers(4, 16)) + 1, int(rng.integers(1 << 30)))
    if kind == "gaussian":
        return lq.psf.gaussian(float(np.exp(rng.uniform(np.log(0.5), np.log(3)))))
    if kind == "disk":
        return lq.psf.disk(rng.uniform(1.5, 7))
    return (
        lq.psf.motion(rng.uniform(4, 25), rng.uniform(0, 180))
        if kind == "line"
        else np.ones((1, 1))
    )


def random_crop(photo: Array, rows: int, columns: int, rng: np.random.Generator) -> Array:
    """Some crops are made over into the softer, darker or flatter scenes that users also have."""
    photo = photo.swapaxes(0, 1) if rng.random() < 0.5 else photo
    top, left = rng.integers(photo.shape[0] - rows + 1), rng.integers(photo.shape[1] - columns + 1)
    crop = photo[top : top + rows, left : left + columns]
    kind = rng.choice(["plain", "soft", "dark", "flat"], p=[0.67, 0.15, 0.1, 0.08])
    if kind == "soft":
        part = crop[: rows * 2 // 3 + 2, : columns * 2 // 3 + 2]
        crop = zoom(part, (1.5, 1.5, 1)[: crop.ndim], order=2)[:rows, :columns].clip(0, 1)
    elif kind == "dark":
        crop = 0.1 + 0.8 * (crop / crop.max()) ** 6
    elif kind == "flat":
        smooth = gaussian_filter(crop, (3, 3, 0)[: crop.ndim])
        levels = np.round(3 * smooth) / 4 + 0.125
        crop = gaussian_filter(levels, (0.4, 0.4, 0)[: crop.ndim])
    return crop


def random_case(
    photos: list[Array], rng: np.random.Generator, size: int, colour: bool, most_noise: float = 0.11
) -> Case:
    photo, psf = photos[rng.integers(len(photos))], random_psf(rng)
    if not colour:
        photo = photo @ _LUMA
    rows, columns = (size + side - 1 for side in psf.shape)
    least_noise = 0.001 if psf.size > 1 else most_noise / 10
    sigma = float(np.exp(rng.uniform(np.log(least_noise), np.log(most_noise))))
    crop = random_crop(photo, rows, columns, rng)
    return Case(*scenes.observe(crop, psf, sigma, int(rng.integers(1 << 30))), psf)


def other_case(photos: list[Array], rng: np.random.Generator, ndim: int) -> Case:
    """A signal from rows of a crop, or a volume of solids filled with a crop's brightness."""
    grey = random_crop(photos[rng.integers(len(photos))] @ _LUMA, 64, 256, rng)
    if ndim == 1:
        scene, sigmas = grey[::4].ravel(), [rng.uniform(0.3, 4)]
    else:
        fields = [
            gaussian_filter(rng.standard_normal((44, 64, 64)), rng.uniform(3, 7)) for _ in range(2)
        ]
        solids = sum(f > np.quantile(f, rng.uniform(0.6, 0.95)) for f in fields)
        scene = 0.1 + 0.4 * solids * (1 - rng.uniform(0, 0.5) * grey[:, :64])
        sigmas = rng.uniform(0.6, 2) * np.array([rng.uniform(1, 1.5), 1, 1])
    psf = lq.psf.gaussian(tuple(sigmas))
    if ndim == 1 and rng.random() < 0.4:
        psf = np.ones(2 * rng.integers(1, 8) + 1)
    observed = fftconvolve(
        np.pad(scene, [(n // 2,) * 2 for n in psf.shape], "edge"), psf / psf.sum(), "valid"
    )
    observed += np.exp(rng.uniform(np.log(0.002), np.log(0.06))) * rng.standard_normal(scene.shape)
    return Case(scene, observed.astype(np.float32), psf)


def flawed_case(photos: list[Array], rng: np.random.Generator) -> Case:
    """As real photographs come: little noise, and a PSF that is a little wrong or compression."""
    case = random_case(photos, rng, 256, False, most_noise=0.006)
    if rng.random() < 0.3:
        file = io.BytesIO()
        picture = Image.fromarray(np.round(case.observed * 255).astype(np.uint8))
        picture.save(file, "JPEG", quality=int(rng.integers(80, 98)))
        case.observed = np.asarray(Image.open(file), np.float32) / 255
    if rng.random() < 0.7:
        error = gaussian_filter(rng.standard_normal(case.psf.shape), rng.uniform(0.3, 1))
        case.psf = case.psf * np.exp(
            error / (error.std() + 1e-9) * np.exp(rng.uniform(-4.5, -1.4)) * (error.size > 1)
        )
    return case


@contextmanager
def nudged(table: str, nudges: dict[str, Array], seen: list[Array]) -> Iterator[None]:
    """Multiply some of a table's parameters, and note the features that it is asked about."""
    predict = _tuning.predict

    def replacement(name: str, described: Array) -> dict[str, Array]:
        values = predict(name, described)
        if name == table:
            seen[:] = [described]
            values.update({key: values[key] * np.exp(by) for key, by in nudges.items()})
        return values

    with mock.patch.object(_tuning, "predict", replacement):
        yield


def slopes(table: str, method: Any, case: Case, rng: np.random.Generator) -> tuple[Array, float]:
    """The slope of the PSNR along each coefficient, and the PSNR."""
    plan = lq.Plan(case.observed.shape, case.psf, method, threads=1)
    # The first principal component, or the two others together.
    chosen = (
        np.ones(1)
        if case.observed.ndim == case.psf.ndim
        else np.eye(2)[int(rng.random() < 0.6)][[0, 1, 1]]
    )
    seen: list[Array] = []

    def score(key: str, by: float) -> float:
        with nudged(table, {key: by * chosen}, seen):
            return scenes.psnr(plan(case.observed), case.truth)

    scores = np.array(
        [[score(key, by) for by in (_NUDGE, -_NUDGE)] for key in _tuning.table()[table]]
    )
    rise = np.clip((scores[:, 0] - scores[:, 1]) / (2 * _NUDGE), -2, 2)
    if "iterations" in _tuning.table()[table] and rise[0]:  # unless the count is at a limit
        rise[0] -= _PRICE_OF_TIME / np.log(2)
    if not seen:  # the case had no use for the table
        return np.zeros(1), float(scores.mean())
    return np.outer(rise, chosen @ seen[0] / chosen.sum()), float(scores.mean())


def fit(table: str, photos: list[Array], args: argparse.Namespace) -> None:
    steps, rate, size = args.steps, args.rate, args.size
    rng, entries = np.random.default_rng(args.seed), _tuning.table()[table]
    coefficients = np.array(list(entries.values()))
    mean, square, recent = 0 * coefficients, 0 * coefficients, []
    for step in range(1, steps + 1):
        colour = table in _JOINT and rng.random() < 0.25
        if args.ndim != 2:
            case = other_case(photos, rng, args.ndim)
        elif table == "mismatch":
            case = flawed_case(photos, rng)
        else:
            case = random_case(photos, rng, size, colour)
        if "l1" in table and rng.random() < 0.5:
            hit = rng.random(case.observed.shape) < rng.uniform(0, 0.15)
            case.observed[hit] = rng.integers(0, 2, hit.sum())
        slope, psnr = slopes(table, METHODS[table][step % len(METHODS[table])], case, rng)
        if args.ndim != 2:  # only the last features, which are 0 for images, are free
            slope[:, :-4] = 0
        mean += 0.2 * (slope - mean)
        square += max(0.01, 1 / step) * (slope**2 - square)
        coefficients += rate * (1 - step / (steps + 1)) * mean / (np.sqrt(square) + 0.01)
        entries.update(zip(entries, coefficients.tolist(), strict=True))
        recent.append(psnr)
    print(f"{table}: {np.mean(recent):.2f} dB over the run")
    save(table, entries)


def save(table: str, entries: dict[str, list[float]]) -> None:
    path = Path(_tuning.PATH)
    tables = {**json.loads(path.read_text()), table: entries}
    blocks = [
        ",\n".join(f'    "{key}": {np.round(row, 3).tolist()}' for key, row in rows.items())
        for rows in tables.values()
    ]
    named = (f'  "{name}": {{\n{block}\n  }}' for name, block in zip(tables, blocks, strict=True))
    path.write_text("{\n" + ",\n".join(named) + "\n}\n")


def fit_concatenated(photos: list[Array]) -> None:
    """Print the defaults of `Concatenated`: least squares on the log histogram of differences."""
    greys = [photo @ _LUMA for photo in photos]
    sizes = np.concatenate([np.abs(np.diff(g, axis=a)).ravel() for g in greys for a in (0, 1)])
    counts, edges = np.histogram(sizes, 128, (0, 0.5))
    w, cost = (edges[1:] + edges[:-1]) / 2, -np.log(counts + 1)
    fits = []
    for joint in w[2:64]:
        model = np.stack([np.minimum(w, joint), np.maximum(w**2 - joint**2, 0), w**0], axis=1)
        (slope, curvature, _), error, *_ = np.linalg.lstsq(model, cost, rcond=None)
        fits.append((float(error[0]), slope, curvature, joint))
    print("Concatenated: slope {:.3g}, curvature {:.3g}, joint {:.3g}".format(*min(fits)[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", help="sharp colour photographs, at least 300 pixels a side")
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(METHODS)}, concatenated")
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--rate", type=float, default=0.02)
    parser.add_argument("--size", type=int, default=160, help="of the crops")
    parser.add_argument("--ndim", type=int, default=2, choices=(1, 2, 3), help="fit 2 first")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    photos = list(scenes.photographs(args.folder, colour=True).values())
    for table in args.tables or METHODS:
        if table == "concatenated":
            fit_concatenated(photos)
        else:
            fit(table, photos, args)


if __name__ == "__main__":
    main()
