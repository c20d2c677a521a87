"""Takes a frame that is all in memory from its pixels to its result, by the route that suits it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._base.checks import Array
from .._methods import Method
from .._steps.frame import Frame
from .._survey import seams
from .._survey.blur import Blur
from .._survey.statistics import Survey
from .additions import Picture
from .progress import Reporter
from .setup import Setup


class Outcome(NamedTuple):
    """Of channels that were restored together."""

    survey: Survey
    route: str


def noise_of(outcomes: Sequence[Outcome]) -> float:
    return math.hypot(*(o.survey.noise_level for o in outcomes)) / math.sqrt(len(outcomes))


def route_of(outcomes: Sequence[Outcome]) -> str:
    """Channels may have gone different ways."""
    return "+".join(dict.fromkeys(outcome.route for outcome in outcomes))


def restore_whole(
    setup: Setup,
    pixels: Array,
    trusted: Array | None,
    noise: float | None,
    data_range: float,
    out: Array,
    report: Reporter,
) -> list[Outcome]:
    outcomes = []
    for channels, whole, blur in setup.parts(functools.partial(setup.frame, pixels, trusted)):
        with setup.picture_in(whole, blur, out[channels]) as picture:
            for some, frame, method in setup.routes(picture.frame, blur, noise):
                report.begin(len(frame.pixels))
                part = Picture(frame, picture.out[some], picture.rim)
                survey = _restore(setup, part, blur, method, noise, data_range, report)
                report(1)
                outcomes.append(Outcome(survey, method._name))
    return outcomes


def _restore(
    setup: Setup,
    picture: Picture,
    blur: Blur,
    method: Method,
    noise: float | None,
    data_range: float,
    report: Callable[[float], None],
) -> Survey:
    frame, out, rim = picture
    recipe, threads = setup.recipe_for(method), setup.threads
    recipe = recipe.fitted_to(frame, blur)
    mended = recipe.retouched(frame, blur, threads)
    frame = frame if mended is None else mended.frame
    survey = recipe.survey(frame, blur, noise, threads)
    if rim is not None and recipe.needs.retouches:
        period = seams.periodic_form(frame.pixels, rim, blur, survey.is_clean)
        if period is None:
            recipe = replace(recipe, outside=seams.level_outside(frame.pixels, rim, blur))
        else:
            recipe = replace(recipe, grid=period.shape[1:], boundary="periodic")
            if survey.is_clean:  # an exact border lets it believe in less noise
                survey = recipe.survey(frame, blur, noise, threads)
            frame = frame if period is frame.pixels else Frame(period, frame.limits)
    setup.restore(recipe, frame, survey, blur, data_range, out, report)
    if mended is not None:
        mended.put_back(out)
    return survey
