"""Fits the presets' parameters, and writes them to python/lqdeconv/_survey/tuning.json.

    python -m bench.fit.presets FOLDER_OF_SHARP_PHOTOGRAPHS [TABLE ...]

Each step blurs a random crop with a generated PSF, adds noise of 0.1% to 10%, and moves the
coefficients up the slope of the PSNR (Adam, on central differences). It starts from the present
table, so a second run refines the first. Fit images first, then --flawed and --ndim 1 and 3.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import lqdeconv as lq
from lqdeconv._base.checks import Array
from lqdeconv._survey import tuning

from .. import scenes
from .cases import LUMA, Case, flawed_case, is_noticed, other_case, random_case

# Fitting one table to several priors keeps it from suiting only one.
_PRIORS = (lq.Lq(0.5), lq.Lq(2 / 3), lq.Lq(0.8), lq.TotalVariation())
METHODS: dict[str, tuple[Any, ...]] = {
    "tikhonov": ("tikhonov",),
    "lq": ("lq",),
    "mismatch": ("lq",),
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
_NUDGE = 0.15
# What doubling the iterations must gain, in dB; otherwise their number would grow without end.
_PRICE_OF_TIME = 0.1


@contextmanager
def nudged(table: str, nudges: dict[str, Array], seen: list[Array]) -> Iterator[None]:
    """Multiply some of a table's parameters, and note the features that it is asked about."""
    predict = tuning.predict

    def replacement(name: str, described: Array) -> dict[str, Array]:
        values = predict(name, described)
        if name == table:
            seen[:] = [described]
            values.update({key: values[key] * np.exp(by) for key, by in nudges.items()})
        return values

    with mock.patch.object(tuning, "predict", replacement):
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
        [[score(key, by) for by in (_NUDGE, -_NUDGE)] for key in tuning.table()[table]]
    )
    rise = np.clip((scores[:, 0] - scores[:, 1]) / (2 * _NUDGE), -2, 2)
    if "iterations" in tuning.table()[table] and rise[0]:  # unless the count is at a limit
        rise[0] -= _PRICE_OF_TIME / np.log(2)
    if not seen:  # the case had no use for the table
        return np.zeros(1), float(scores.mean())
    return np.outer(rise, chosen @ seen[0] / chosen.sum()), float(scores.mean())


def fit(table: str, photos: list[Array], args: argparse.Namespace) -> None:
    steps, rate, size = args.steps, args.rate, args.size
    rng, entries = np.random.default_rng(args.seed), tuning.table()[table]
    coefficients = np.array(list(entries.values()))
    # The last features are 0 for a flawless image, so they are fitted afterwards and alone.
    free = np.zeros(coefficients.shape[1])
    free[np.s_[-4:] if args.ndim != 2 else -5 if args.flawed else np.s_[:-5]] = 1
    mean, square, recent = 0 * coefficients, 0 * coefficients, []
    for step in range(1, steps + 1):
        colour = table == "lq" and rng.random() < 0.25  # the others take channels one by one
        if args.ndim != 2:
            case = other_case(photos, rng, args.ndim)
        elif table == "mismatch" or args.flawed:
            case = flawed_case(photos, rng)
        else:
            case = random_case(photos, rng, size, colour)
        if args.flawed and not is_noticed(case):
            continue
        if "l1" in table and rng.random() < 0.5:
            hit = rng.random(case.observed.shape) < rng.uniform(0, 0.15)
            case.observed[hit] = rng.integers(0, 2, hit.sum())
        slope, psnr = slopes(table, METHODS[table][step % len(METHODS[table])], case, rng)
        slope = slope * free
        mean += 0.2 * (slope - mean)
        square += max(0.01, 1 / step) * (slope**2 - square)
        coefficients += rate * (1 - step / (steps + 1)) * mean / (np.sqrt(square) + 0.01)
        entries.update(zip(entries, coefficients.tolist(), strict=True))
        recent.append(psnr)
    print(f"{table}: {np.mean(recent):.2f} dB over the run")
    save(table, entries)


def save(table: str, entries: dict[str, list[float]]) -> None:
    path = Path(tuning.PATH)
    tables = {**json.loads(path.read_text()), table: entries}
    blocks = [
        ",\n".join(f'    "{key}": {np.round(row, 3).tolist()}' for key, row in rows.items())
        for rows in tables.values()
    ]
    named = (f'  "{name}": {{\n{block}\n  }}' for name, block in zip(tables, blocks, strict=True))
    path.write_text("{\n" + ",\n".join(named) + "\n}\n")


def fit_concatenated(photos: list[Array]) -> None:
    """Print the defaults of `Concatenated`: least squares on the log histogram of differences."""
    greys = [photo @ LUMA for photo in photos]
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
    parser.add_argument("--flawed", action="store_true", help="with inexact PSFs and JPEG")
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
