"""What the user is told of the decisions."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

_LOG = logging.getLogger("lqdeconv")


@dataclass(frozen=True)
class Report:
    """What was decided about a frame. As a string, it is one line.

    Attributes
    ----------
    route : str
        The method that restored it. If its channels went different ways, they are joined by "+".
    noise : float
        The noise level, in the image's units.
    bars : tuple of int
        How many lines were cropped at the top, bottom, left and right, and given back as they came.
    blank_corners : bool
        Whether the empty corners of a turned picture were kept out.
    lights, captions : int
        How many groups of clipped or dazzling lights, and of letters, were kept out.
    border : str
        The `boundary` that was given, or the one that was recognised: "periodic", "mirrored" or
        "constant".
    grid : tuple of int
        The shape that was solved on, with its margin.
    reduction, colour_reduction : int
        2 or 4 if the brightness, or the colours, held so little detail that they were solved at a
        half or a quarter of the size; else 1.
    """

    route: str
    noise: float
    bars: tuple[int, ...]
    blank_corners: bool
    lights: int
    captions: int
    border: str
    grid: tuple[int, ...]
    reduction: int
    colour_reduction: int

    def __str__(self) -> str:
        sides = zip(("top", "bottom", "left", "right"), self.bars, strict=True)
        cropped = " ".join(f"{side} {lines}" for side, lines in sides if lines)
        words = [
            f"noise {self.noise:.3g}",
            f"route {self.route}",
            cropped and f"bars cropped ({cropped})",
            self.blank_corners * "blank corners kept out",
            _kept_out(self.lights, "light"),
            _kept_out(self.captions, "caption"),
            f"border {self.border}",
            f"grid {'x'.join(map(str, self.grid))}",
            (self.reduction > 1) * f"at 1/{self.reduction} size",
            (self.colour_reduction > self.reduction) * f"colours at 1/{self.colour_reduction} size",
        ]
        return ", ".join(filter(None, words))


def _kept_out(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count > 1)} kept out" if count else ""


def of_channels(reports: Sequence[Report]) -> Report:
    return _merged(reports, math.hypot(*(r.noise for r in reports)) / math.sqrt(len(reports)))


def of_frames(reports: Sequence[Report]) -> Report:
    """Or of tiles: their median noise, and the most that any had of the rest."""
    return _merged(reports, float(np.median([report.noise for report in reports])))


def _merged(reports: Sequence[Report], noise: float) -> Report:
    if len(reports) == 1:
        return reports[0]
    return Report(
        _joined(report.route for report in reports),
        noise,
        tuple(map(max, *(report.bars for report in reports))),
        any(report.blank_corners for report in reports),
        max(report.lights for report in reports),
        max(report.captions for report in reports),
        _joined(report.border for report in reports),
        max((report.grid for report in reports), key=math.prod),
        min(report.reduction for report in reports),
        min(report.colour_reduction for report in reports),
    )


def _joined(names: Iterable[str]) -> str:
    return "+".join(sorted({name for each in names for name in each.split("+")}))


def logged(report: Report) -> Report:
    _LOG.info("%s", report)
    return report
