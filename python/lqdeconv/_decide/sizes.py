"""Which channels can be solved at half the size, or a quarter?

Those whose finer detail the blur has sunk under the noise: most chroma, and anything under a wide
blur. The work falls with the number of pixels.
"""

from __future__ import annotations

import math

import numpy as np

from .._methods import Method
from .._methods.base import Request
from .._steps.conversion import Units
from .._steps.frame import Frame
from .._steps.halving import Halves
from .._survey.blur import Blur
from .._survey.statistics import Survey
from .._survey.trained import TrainedSurvey
from .record import Halving
from .terms import Terms

MOST_HALVINGS = 2
_FEWEST_PIXELS = 1 << 17  # in a smaller plane, a second survey costs what the solve would save
_LEAST_SIDE = 64  # pixels; half of less is too narrow to survey
# The power of the finer detail that a solve would pass, over the error that it leaves in all
# channels. Losing this much costs about 0.05 dB.
_NEGLIGIBLE = 0.012


def halving_of(
    frame: Frame, survey: Survey, method: Method, blur: Blur, terms: Terms
) -> tuple[Halving, Halves] | tuple[None, None]:
    if not isinstance(survey, TrainedSurvey) or survey.is_clean or not can_halve(frame):
        return None, None
    if survey.reads_clipping:  # filtering hides which pixels
        return None, None
    allowed = _NEGLIGIBLE * float(survey.advice.errors.sum())
    return _halving(frame, survey, method, blur, terms, allowed, MOST_HALVINGS)


def can_halve(frame: Frame) -> bool:
    """Not with holes, whose fill must suit the blur pixel by pixel."""
    return frame.trusted is None and min(frame.shape[1:]) >= _LEAST_SIDE


def _halving(
    frame: Frame,
    survey: Survey,
    method: Method,
    blur: Blur,
    terms: Terms,
    allowed: float,
    times: int,
) -> tuple[Halving, Halves] | tuple[None, None]:
    """`allowed` is the power that may be lost, in the survey's units."""
    assert isinstance(survey, TrainedSurvey)
    if not times or math.prod(frame.shape) < _FEWEST_PIXELS or not can_halve(frame):
        return None, None
    keeps_first = bool(survey.advice.fine_detail.sum() > allowed)
    rest = survey.advice.fine_detail[int(keeps_first) :]
    if not rest.size or rest.sum() > allowed:
        return None, None
    halves = Halves.of(frame, _units(survey), keeps_first, terms.allocate, terms.threads)
    noise = terms.noise
    if noise is not None:  # the mean of four pixels has half their noise
        powers = survey.noise**2
        noise *= math.sqrt(np.mean(powers[int(keeps_first) :]) / powers.mean()) / survey.spread / 2
    own = method._survey(halves.coarse, blur.halved, Request(noise, terms.threads))
    own.is_clean = False  # halving has quietened the noise, but the margin is no worse than it was
    further, smaller = _halving(
        *(halves.coarse, own, method, blur.halved, terms._replace(noise=noise)),
        *((allowed - float(rest.sum())) / own.spread**2, times - 1),
    )
    return Halving(keeps_first, own, further), halves._replace(further=smaller)


def halves_of(frame: Frame, survey: Survey, halving: Halving, terms: Terms) -> Halves:
    """As was decided for another frame."""
    halves = Halves.of(frame, _units(survey), halving.keeps_first, terms.allocate, terms.threads)
    if halving.further is None or not can_halve(halves.coarse):
        return halves
    return halves._replace(further=halves_of(halves.coarse, halving.coarse, halving.further, terms))


def _units(survey: Survey) -> Units:
    return Units(survey.basis, survey.means, survey.spread)
