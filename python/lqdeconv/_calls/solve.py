"""Solves channels on the grid that was decided for each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._decide.record import Halving
from .._fourier import Shape
from .._methods import Method
from .._steps.border import Border
from .._steps.frame import Frame
from .._steps.halving import Halves
from .._survey.blur import Blur
from .._survey.statistics import Survey
from .._survey.trained import TrainedSurvey
from .recipe import Recipe
from .workspaces import Workspaces


class Solved(NamedTuple):
    shape: Shape
    reduction: int  # of its pixels, along each axis


class Part(NamedTuple):
    frame: Frame
    survey: Survey
    blur: Blur
    halving: Halving | None = None
    halves: Halves | None = None
    reduction: int = 1


class Solve(NamedTuple):
    recipe_for: Callable[[Method, Border, Frame, Blur, int], Recipe]
    workspaces: Workspaces
    method: Method
    border: Border
    data_range: float
    threads: int
    keeps_spectra: bool = True  # of the PSFs, for later calls

    def __call__(self, part: Part, out: Array, report: Callable[[float], None]) -> list[Solved]:
        """Gives the grids that it took, the largest first."""
        frame, survey, blur, halving, halves, reduction = part
        if halving is None or halves is None:
            recipe = self.recipe_for(self.method, self.border, frame, blur, reduction)
            with self.workspaces.fourier(recipe, len(out), self.threads) as fourier:
                recipe.restore(frame, survey, blur, self.data_range, fourier, out, report)
                if not self.keeps_spectra:
                    fourier.forget(blur)
            return [Solved(recipe.grid, reduction)]
        smaller = halving.further, halves.further, 2 * reduction
        parts = [Part(halves.coarse, halving.coarse, blur.halved, *smaller)]
        if halves.fine:
            assert isinstance(survey, TrainedSurvey)
            parts.insert(0, Part(halves.fine, survey.of_first_channel(), blur, reduction=reduction))
        grids = []
        for done, each in enumerate(parts):
            grids += self(each, each.frame.pixels, _share(report, done, len(parts)))
        halves.merge_into(out, self.threads)
        if survey.is_positive:  # enlarging rings a little
            np.maximum(out, 0, out=out)
        for each in parts:
            self.workspaces.give_back(each.frame.pixels)
        return grids


def _share(report: Callable[[float], None], done: int, count: int) -> Callable[[float], None]:
    return lambda share: report((done + share) / count)
