"""Decisions that were taken once, for other pixels: tiles, cells, or the frames of a video."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace

from .._methods.base import Request
from .._steps.clearing import Cleared
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.statistics import Survey
from .._survey.trained import TrainedSurvey
from .corners import blank_corners
from .frame import decide, rim_of, without_lights, without_surround
from .record import Channels, Decisions, Halving, Job, channels_of, numbers_of
from .sizes import can_halve, halves_of
from .terms import Terms

# In spreads of what was surveyed. Past this, rounding errors would outweigh that one's noise.
_FAR_OUTSIDE = 1e5


def shareable(job: Job) -> Decisions:
    """With none of the frame's pixels."""
    decisions = job.decisions
    return replace(
        decisions, survey=decisions.survey.condensed(), halving=_small(decisions.halving)
    )


def _small(halving: Halving | None) -> Halving | None:
    if halving is None:
        return None
    return Halving(halving.keeps_first, halving.coarse.condensed(), _small(halving.further))


def describes(decisions: Decisions, frame: Frame) -> bool:
    """Not if the survey found nothing but a flat background, or this is on another scale."""
    survey = decisions.survey
    beyond = max(survey.low - frame.limits[0], frame.limits[1] - survey.high)
    return beyond <= _FAR_OUTSIDE * (survey.high - survey.low)


def decided_anew(
    shared: Decisions, frame: Frame, terms: Terms
) -> Iterator[tuple[Channels, Decisions]]:
    """For the channels of `shared`, if it does not describe them: which of them, and what."""
    numbers = numbers_of(shared.channels, terms.channels)
    own = terms._replace(blurs=[terms.blurs[shared.blur]], channels=len(numbers))
    for job in decide(lambda some: frame.part(some, terms.threads), own, is_sample=True):
        some = job.decisions.channels
        channels = channels_of([numbers[i] for i in numbers_of(some, len(numbers))])
        yield some, replace(shareable(job), channels=channels, blur=shared.blur)


def for_frame(decisions: Decisions, frame: Frame, terms: Terms) -> Job:
    """A frame that is like the one decided on, and has the same bars."""
    blank = blank_corners(frame, terms.blurs[decisions.blur]) if decisions.has_corners else None
    return _followed(decisions, Cleared.of(frame, decisions.bars, blank, terms.threads), terms)


def for_tile(decisions: Decisions, tile: Frame, terms: Terms) -> Job:
    """A tile, which finds for itself what part of the bars and corners it has."""
    blur = terms.blurs[decisions.blur]
    cleared = without_surround(tile, rim_of(tile, blur, terms), blur, terms.threads)
    return _followed(decisions, cleared, terms)


def for_cell(decisions: Decisions, cell: Frame, blur: Blur, terms: Terms) -> Decisions:
    """A cell of a grid of PSFs. The trained steps must weigh its spectrum against its own PSF."""
    survey = decisions.survey
    if isinstance(survey, TrainedSurvey) and cell.limits[0] < cell.limits[1]:
        request = Request(terms.noise, terms.threads, basis=survey.basis)
        survey = decisions.method._survey(cell, blur, request)
    return replace(decisions, survey=survey, blur=0)


def for_patch(decisions: Decisions, patch: Frame, terms: Terms) -> Job:
    """A part of a cell, whose own PSF is in `terms`."""
    return _followed(decisions, Cleared(patch, patch), terms._replace(varies=False))


def _followed(decisions: Decisions, cleared: Cleared, terms: Terms) -> Job:
    cleared = without_lights(cleared, decisions.method, terms.blurs[decisions.blur], terms)
    frame, survey, halving = cleared.frame, decisions.survey, decisions.halving
    halves = halves_of(frame, survey, halving, terms) if halving and can_halve(frame) else None
    return Job(replace(decisions, survey=_widened(survey, frame)), cleared, halves)


def _widened(survey: Survey, frame: Frame) -> Survey:
    wider = copy.copy(survey)
    # The methods' guards against rounding and overflow need limits that hold the frame.
    wider.low, wider.high = min(survey.low, frame.limits[0]), max(survey.high, frame.limits[1])
    wider.is_shared = True
    return wider
