"""PSNR against time, beside the libraries that a user would otherwise pick.

Each peer gets the padding and the strength that score best on these very photographs, found
with the sharp originals in hand. The presets are told only the image and the PSF.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from matplotlib.figure import Figure

import lqdeconv as lq

from .report import Row, Settings, Table
from .rivals import PADDINGS, RIVALS, Rival, untimed
from .scenes import Array
from .timing import race
from .workloads import Case, climb, mean_psnr, quality_cases

OURS = "lqdeconv"
SHOWN_PRESETS = ("wiener", "fast", "best")
QUALITY, TIME = "PSNR, dB", "ms a megapixel"


@dataclass(frozen=True)
class Entry:
    """One point of the plot."""

    name: str
    setting: str
    restore: Callable[[Array, Array], Array]
    psnr: float


def run(settings: Settings) -> Iterator[Table]:
    cases = quality_cases(settings)
    presets = {name: partial(lq.deconvolve, method=name) for name in SHOWN_PRESETS}
    entries = [Entry(OURS, name, call, mean_psnr(call, cases)) for name, call in presets.items()]
    with untimed():
        for rival in RIVALS:
            entries += tuned(rival, cases, settings.pick(rival.iterations, rival.iterations[:1]))

    image, psf = cases[0].observed, cases[0].psf
    calls = {entry.name + entry.setting: partial(entry.restore, image, psf) for entry in entries}
    times = race(calls, settings.budget)
    rows = [
        {
            "library": entry.name,
            "setting": entry.setting,
            QUALITY: entry.psnr,
            TIME: 1e9 * times.seconds(entry.name + entry.setting) / image.size,
        }
        for entry in entries
    ]
    blurred = mean_psnr(lambda image, psf: image, cases)
    title = f"{len(cases)} shaken photographs with 1% noise, {blurred:.1f} dB before"
    plot(rows, title, settings.output / "peers.png")
    yield Table(f"Peers on {title}; timed at {image.shape[0]}x{image.shape[1]}", rows)


def tuned(rival: Rival, cases: Sequence[Case], counts: Sequence[int]) -> Iterator[Entry]:
    """The rival at each number of iterations, with its best padding and strength."""

    def using(padding: str, count: int, strength: float) -> Callable[[Array, Array], Array]:
        return partial(rival.restore, padding=padding, strength=strength, iterations=count)

    @cache
    def score(padding: str, count: int, strength: float) -> float:
        return mean_psnr(using(padding, count, strength), cases)

    strength = rival.strength
    padding = max(PADDINGS, key=lambda name: score(name, counts[0], rival.strength))
    for count in counts:
        if strength:
            strength, _ = climb(partial(score, padding, count), strength, 1.5)
        setting = [f"padding: {padding}"]
        setting += [f"strength {strength:.2g}"] if strength else []
        setting += [f"{count} iterations"] if count > 1 else []
        choice = (padding, count, strength)
        yield Entry(rival.name, ", ".join(setting), using(*choice), score(*choice))


def plot(rows: Sequence[Row], title: str, path: Path) -> None:
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip(
        dict.fromkeys(row["library"] for row in rows), "o" + "s^vDPX<>" * 3, strict=False
    ):
        points = [row for row in rows if row["library"] == name]
        style = {"color": "black", "linewidth": 2.0} if name == OURS else {"linewidth": 1.0}
        times, qualities = ([row[key] for row in points] for key in (TIME, QUALITY))
        axes.plot(times, qualities, marker=marker, label=name)[0].set(**style)
    for row in (row for row in rows if row["library"] == OURS):
        point = (row[TIME], row[QUALITY])
        axes.annotate(row["setting"], point, (-4, 7), textcoords="offset points", ha="right")
    axes.set(xscale="log", xlabel="Milliseconds a megapixel", ylabel="Mean PSNR, dB", title=title)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    figure.savefig(path, dpi=130)
