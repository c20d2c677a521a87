"""Repeat the experiments of the papers that lqdeconv is built on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

import lqdeconv as lq
from lqdeconv import reference

from .report import Row, Settings, Table, parse_command_line, publish
from .scenes import Array, middle, observe, psnr
from .sizes import PAPER_BETAS
from .timing import race
from .workloads import NOISE, Case, case_of_size, check_same, climb, scenes, shake_kernels

LIU_EXPONENTS = (0.5, 0.55, 0.6, 2 / 3, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
CHANG_NORMS = {"AD": (2, 1, 0.5), "NAI": (2, 1), "NAII": (1, 0.5), "NAIII": (2, 0.5)}
CHANG_BETA = 0.25 * 255  # their lambda, moved from the scale 0..255 to 0..1


def exponents(settings: Settings) -> Iterator[Table]:
    """Cao et al., Table 5."""
    priors = {"L1": lq.Lq(1), "L2/3": lq.Lq(2 / 3), "L1/2": lq.Lq(1 / 2), "L0": lq.Lq(0)}
    yield from compare_priors("Cao et al., Table 5", priors, shake_kernels(), settings)


def sweep(settings: Settings) -> Iterator[Table]:
    """Liu et al., Tables 1 and 4."""
    priors = {f"{p:.2g}": lq.MixedNorm(p) for p in LIU_EXPONENTS}
    fits = {name: [f"{k:.4f}" for k in prior.coefficients] for name, prior in priors.items()}
    rows = [{"p": name, "k1": k1, "k2": k2} for name, (k1, k2) in fits.items()]
    yield Table("Liu et al., Table 1: the fit of k1 L1 + k2 L1/2 to Lp", rows)
    compared = priors | {"exact 0.8": lq.Lq(0.8)}
    yield from compare_priors("Liu et al., Table 4", compared, shake_kernels()[1::2], settings)


def compare_priors(
    title: str, priors: Mapping[str, Any], kernels: list[Array], settings: Settings
) -> Iterator[Table]:
    """Algorithm 1 on every photograph and kernel, each time with the fidelity that scores best."""
    kernels, photographs = settings.pick(kernels, kernels[:2]), scenes(settings)
    scores = np.empty((len(kernels), len(photographs), 1 + len(priors)))
    for j, scene in enumerate(photographs):
        fidelities = dict.fromkeys(priors, 2000.0)  # each search starts where the last one ended
        for i, psf in enumerate(kernels):
            case = Case(*observe(scene, psf, NOISE, seed=len(kernels) * j + i), psf)
            scores[i, j, 0] = psnr(case.observed, case.truth)
            for column, (name, prior) in enumerate(priors.items(), 1):
                score = partial(algorithm_1, case, prior)
                fidelities[name], scores[i, j, column] = climb(score, fidelities[name], 2**0.5)

    def row(label: str, values: Any) -> Row:
        return {"kernel": label, **dict(zip(["blurred", *priors], values, strict=True))}

    winners = np.bincount(scores[..., 1:].argmax(axis=-1).ravel(), minlength=len(priors))
    means = zip(kernels, scores.mean(axis=1).tolist(), strict=True)
    rows = [row(f"{len(psf)}x{len(psf)}", values) for psf, values in means]
    rows += [row("mean", scores.mean(axis=(0, 1)).tolist()), row("wins", ["", *winners.tolist()])]
    yield Table(f"{title}: mean PSNR over {len(photographs)} photographs, dB", rows)


def algorithm_1(case: Case, prior: Any, fidelity: float) -> float:
    method = lq.HalfQuadratic(prior, fidelity=fidelity, betas=PAPER_BETAS)
    return psnr(lq.deconvolve(case.observed, case.psf, method, boundary="taper"), case.truth)


def roots(settings: Settings) -> Iterator[Table]:
    """Cao et al., Table 1, and the two solutions in section 3.3 of Liu et al."""
    side = settings.pick(512, 96)
    case = case_of_size(settings, (side, side))
    rules, rows = ("roots", "table", "closed-form"), []

    def add_row(label: str, calls: Mapping[str, Callable[[], Array]]) -> None:
        times = race(calls, settings.budget / 2)
        for name, answer in times.answers.items():
            tolerance = 5e-3 if name == "table" else 2e-3  # a table is only approximate
            check_same(f"{label} by {name}", answer, times.answers["closed-form"], tolerance)
        for name in calls:
            milliseconds, speed_up = 1e3 * times.seconds(name), times.ratio("roots", name)
            rows.append({"problem": label, "rule": name, "ms": milliseconds, "speed-up": speed_up})

    for name, q in (("1/2", 1 / 2), ("2/3", 2 / 3)):
        method = lq.HalfQuadratic(lq.Lq(q), fidelity=2000, betas=PAPER_BETAS)
        problem = (case.observed, case.psf, method)
        calls = {rule: partial(reference.deconvolve, *problem, rule=rule) for rule in rules}
        compiled = partial(lq.deconvolve, *problem, boundary="periodic", threads=1)
        add_row(f"Algorithm 1, q = {name}", {**calls, "lqdeconv, 1 thread": compiled})

    k1, k2 = lq.MixedNorm(0.8).coefficients
    weights = (k1 * 255**0.2 / 256, k2 * 255**-0.3 / 256)  # on the scale 0..1, at beta = 256
    mixed = partial(reference.mixed_threshold, np.diff(case.truth), *weights)
    add_row("Liu et al.'s threshold", {rule: partial(mixed, rule=rule) for rule in rules})
    yield Table(f"Cao et al., Table 1: speed-up over analytic roots at {side}², in NumPy", rows)


def adaptive(settings: Settings) -> Iterator[Table]:
    """Chang and Che, Tables 1 to 5."""
    photographs = [middle(scene, 256) for scene in scenes(settings)]
    scatter = np.array([1, 2, 3, 16, 3, 2, 1]) / 28
    problems = {
        "photographs, disk of radius 4": (photographs, lq.psf.disk(4), (10, 20, 30)),
        "shapes, scattering blur": ([shapes()], np.outer(scatter, scatter), (5, 10, 20)),
        "photographs, noise only": (photographs, np.ones((1, 1)), (5, 10, 20)),
        "shapes, noise only": ([shapes()], np.ones((1, 1)), (10, 20, 30)),
    }
    priors = {"SB": lq.Lq(1)} | {name: lq.Adaptive(norms) for name, norms in CHANG_NORMS.items()}
    rows = []
    for label, (pictures, psf, sigmas) in problems.items():
        for sigma in settings.pick(sigmas, sigmas[:1]):
            cases = [Case(*observe(x, psf, sigma / 255, i), psf) for i, x in enumerate(pictures)]
            before = float(np.mean([psnr(case.observed, case.truth) for case in cases]))
            best = {name: best_split_bregman(cases, p, sigma) for name, p in priors.items()}
            rows.append({"problem": label, "sigma": sigma, "input": before, **best})
    yield Table("Chang and Che: PSNR in dB, at the best fidelity and 3 to 13 iterations", rows)


def best_split_bregman(cases: Sequence[Case], prior: Any, sigma: float) -> float:
    def score(iterations: int, fidelity: float) -> float:
        method = lq.SplitBregman(prior, fidelity=fidelity, beta=CHANG_BETA, iterations=iterations)
        results = (psnr(lq.deconvolve(c.observed, c.psf, method), c.truth) for c in cases)
        return float(np.mean(list(results)))

    return max(climb(partial(score, n), 1000 / sigma, 2**0.5)[1] for n in (3, 5, 8, 13))


def shapes() -> Array:
    """Flat regions with sharp outlines, like Chang and Che's synthetic pictures."""
    row, column = np.indices((150, 150))
    picture = np.full((150, 150), 0.25)
    picture[20:65, 20:70] = 0.75
    picture[np.hypot(row - 45, column - 110) < 24] = 0.55
    picture[(row < 130) & (np.abs(column - 50) < 0.7 * (row - 80))] = 0.65
    picture[np.abs(row - 108) + np.abs(column - 112) < 26] = 0.45
    return picture


EXPERIMENTS = {"exponents": exponents, "roots": roots, "sweep": sweep, "adaptive": adaptive}


def main() -> None:
    names, settings = parse_command_line(__doc__, EXPERIMENTS)
    for name in names:
        publish(f"papers-{name}", EXPERIMENTS[name](settings), settings)


if __name__ == "__main__":
    main()
