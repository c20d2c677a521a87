"""Choose how blind estimation weighs its candidates: python -m bench.fit.verdicts --data FOLDER.

Every candidate of every case is restored once. The verdicts are then moved, one at a time, towards
the least regret: the dB that the chosen candidate lacks of the best. Copy the result into
python/lqdeconv/_tasks/blind/constants.py, and the edge width's share into softness.py.
"""

from __future__ import annotations

import argparse
import math
import pickle
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import lqdeconv as lq
from lqdeconv._tasks.blind.constants import Verdicts
from lqdeconv._tasks.blind.search import Search
from lqdeconv._tasks.blind.softness import edge_width
from lqdeconv._tasks.blind.verdict import Trial

from ..blind import aligned_error
from ..blurs import GAMMA, KINDS, recorded, shot
from ..scenes import Array, photographs

_MOST_REGRET = 4.0  # dB, so that a few codes do not decide everything
_HARM = 2.0  # how many times over a loss counts, beside a missed gain
_UNSEEN = 3e-4  # a squared error that is not seen, and so hides a change to a sharp picture
_MOVES = (-1, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1)  # in shares of the present value
_LEAST_PROGRESS = 0.02  # dB; a smaller gain would fit single cases


class Case(NamedTuple):
    kind: str
    trial: Trial
    gains: list[float]  # dB, for each candidate

    def gain(self, verdicts: Verdicts) -> float:
        chosen = self.trial.verdict(verdicts)
        return self.gains[[each.blur is chosen for each in self.trial.evidence].index(True)]

    def regret(self, verdicts: Verdicts) -> float:
        gain = self.gain(verdicts)
        return min(max(self.gains) - gain, _MOST_REGRET) + _HARM * min(max(-gain, 0), _MOST_REGRET)


def case(kind: str, scenes: list[Array], rng: np.random.Generator) -> Case | None:
    truth, observed, _, _ = shot(kind, scenes, rng)
    trial = Search(observed[None], None, 0).trial(1, min(observed.shape) // 4, lambda _: None)
    if trial is None:
        return None
    floor = _UNSEEN if kind == "sharp" else 0
    results = [lq.deconvolve(observed, each.blur.taps, threads=1) for each in trial.evidence]
    before, *after = (aligned_error(image, truth) + floor for image in (observed, *results))
    return Case(kind, trial, [10 * math.log10(before / error) for error in after])


def fit(cases: list[Case]) -> Verdicts:
    def regret(verdicts: Verdicts) -> float:
        return float(np.mean([each.regret(verdicts) for each in cases]))

    best = Verdicts()
    # These scenes are crisper than most, so their regret would have ordinary pictures sharpened.
    steps = {name: value for name, value in asdict(best).items() if "softness" not in name}
    while True:
        moved = [
            replace(best, **{name: float(f"{getattr(best, name) + move * step:.2g}")})
            for name, step in steps.items()
            for move in _MOVES
        ]
        rival = min(moved, key=regret)
        if regret(rival) > regret(best) - _LEAST_PROGRESS:
            return best
        best = rival


def width_share(scenes: list[Array], rng: np.random.Generator) -> float:
    """The share of a Gaussian's sigma that `edge_width` measures."""
    sigmas, widths = np.exp(rng.uniform(math.log(0.5), math.log(3), 200)), []
    for sigma in sigmas:
        scene, gamma = scenes[rng.integers(len(scenes))], rng.choice([1, GAMMA])
        soft = ndimage.gaussian_filter(scene**gamma, sigma) ** (1 / gamma)
        widths.append(edge_width([recorded(soft, rng)]))
    return float(np.mean(widths / sigmas))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, nargs="+", default=[None], help="sharp photographs")
    parser.add_argument("--cases", type=int, default=40, help="of each kind")
    parser.add_argument("--cache", type=Path, help="a file that keeps the cases between runs")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    scenes = [scene for folder in options.data for scene in photographs(folder).values()]
    rng = np.random.default_rng(options.seed)
    if options.cache and options.cache.exists():
        cases = pickle.loads(options.cache.read_bytes())
    else:
        print(f"edge width = {width_share(scenes, rng):.2f} sigma")
        # Long shakes are slow, and never in doubt.
        kinds = [kind for kind in KINDS if kind != "long shake"] * options.cases
        kinds += ["print", "shake"] * (options.cases // 2)  # the hardest
        cases = [made for kind in kinds if (made := case(kind, scenes, rng))]
        if options.cache:
            options.cache.write_bytes(pickle.dumps(cases))
    found = fit(cases)
    for kind in dict.fromkeys(each.kind for each in cases):
        gains = [(c.gain(Verdicts()), c.gain(found), max(c.gains)) for c in cases if c.kind == kind]
        print("{}: {:.2f} dB now, {:.2f} fitted, {:.2f} at best".format(kind, *np.mean(gains, 0)))
    sharp, soft = (
        [c.trial.softness for c in cases if c.kind == kind] for kind in ("sharp", "soft")
    )
    print(
        f"least_softness: between {np.quantile(sharp, 0.95):.2f} and {np.quantile(soft, 0.05):.2f}"
    )
    print(found)


if __name__ == "__main__":
    main()
