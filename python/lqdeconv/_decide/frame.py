"""Takes the decisions about a frame, in order: channels, bars, route, lights, survey, border."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from .._methods import Method
from .._methods.base import Request
from .._steps.border import Border
from .._steps.clearing import Cleared
from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.noise import rounding_in
from .._survey.rim import Rim, measure_rim
from .._survey.statistics import Survey
from .._survey.trained import TrainedSurvey
from .bars import bars_of
from .borders import border_of, noise_within
from .channels import groups_of
from .corners import blank_corners
from .lights import lights_and_captions
from .record import Channels, Decisions, Job, channels_of, numbers_of
from .routes import route_for
from .sizes import halving_of
from .suns import without_suns
from .terms import Terms

FrameOf = Callable[[Channels], Frame]

_MISSED = 1.3  # the rounding error over the noise that was found; below it the survey saw it
_QUIET = 0.003  # of the range; more noise hides any rounding
_UNEVEN = 4  # it then keeps to a few frequencies, where it is stronger than white noise
_FEWEST_LEVELS = 24  # in the range; fewer are the inks of a drawing


def decide(frame_of: FrameOf, terms: Terms, *, is_sample: bool = False) -> Iterator[Job]:
    """A job for each set of channels. A sample's rim is not the frame's, and tells nothing."""
    for channels, whole, place in _groups(frame_of, terms):
        blur = terms.blurs[place]
        rim = None if is_sample else rim_of(whole, blur, terms)
        cleared = without_surround(whole, rim, blur, terms.threads)
        if cleared.frame is not whole or (whole.trusted is not None and whole.raw is None):
            rim = None
        method = route_for(cleared.frame, blur, terms)
        if len(whole.pixels) == 1 or method._needs(blur.ndim).joint:
            yield _job(channels, place, method, cleared, rim, terms)
            continue
        for i, number in enumerate(numbers_of(channels, terms.channels)):
            one = cleared.channel(i, terms.threads)
            yield _job(slice(number, number + 1), place, method, one, rim, terms)


def _groups(frame_of: FrameOf, terms: Terms) -> Iterator[tuple[Channels, Frame, int]]:
    groups = [[channel] for channel in range(terms.channels)]
    if terms.may_join:
        groups = groups_of(frame := frame_of(slice(None)), terms.blurs[0])
        if len(groups) == 1:
            yield slice(None), frame, 0
            return
    for group in groups:
        yield channels_of(group), frame_of(channels_of(group)), group[0] % len(terms.blurs)


def rim_of(frame: Frame, blur: Blur, terms: Terms) -> Rim | None:
    """If the call looks for what shows there."""
    looks = terms.needs.crops and terms.boundary == "unknown"
    return measure_rim(frame.pixels, blur) if looks and frame.limits[0] < frame.limits[1] else None


def without_surround(frame: Frame, rim: Rim | None, blur: Blur, threads: int) -> Cleared:
    """Without its bars and blank corners."""
    if rim is None:
        return Cleared(frame, frame)
    bars = bars_of(frame, rim, blur)
    blank = blank_corners(frame, blur) if rim.has_blank_corners else None
    return Cleared.of(frame, bars, blank, threads)


def without_lights(cleared: Cleared, method: Method, blur: Blur, terms: Terms) -> Cleared:
    """Without its clipped lights, captions and suns, which every frame and tile has of its own."""
    needs = method._needs(blur.ndim)
    if not needs.retouches or terms.varies:
        return cleared
    cleared = cleared.with_retouch(lights_and_captions(cleared.frame, blur, needs, terms.threads))
    return without_suns(cleared, method, blur, terms)


def _job(
    channels: Channels, place: int, method: Method, cleared: Cleared, rim: Rim | None, terms: Terms
) -> Job:
    blur, border = terms.blurs[place], Border(terms.boundary)
    needs = method._needs(blur.ndim)
    cleared = without_lights(cleared, method, blur, terms)
    survey = _survey(method, cleared.frame, blur, border, terms)
    if rim is not None and needs.retouches and not cleared.suns and not terms.varies:
        border = border_of(cleared.frame, rim, blur, survey.is_clean)
        if border.is_periodic and survey.is_clean:  # an exact border lets it believe in less noise
            survey = _survey(method, cleared.frame, blur, border, terms)
    halving, halves = None, None
    if needs.halves and border.kind == "unknown" and not terms.varies:
        halving, halves = halving_of(cleared.frame, survey, method, blur, terms)
    surround = cleared.bars, cleared.corners is not None
    return Job(
        Decisions(channels, place, method, survey, border, *surround, halving), cleared, halves
    )


def _survey(method: Method, frame: Frame, blur: Blur, border: Border, terms: Terms) -> Survey:
    is_exact = border.is_periodic or blur.taps.size == 1
    noise = terms.noise
    if noise is None:
        noise = noise_within(border, frame)
    survey = method._survey(frame, blur, Request(noise, terms.threads, is_exact))
    if noise is None and isinstance(survey, TrainedSurvey) and survey.noise[0] < _QUIET:
        rounding = rounding_in(frame.pixels)
        if _MISSED * survey.noise_level < rounding < survey.spread / _FEWEST_LEVELS / 12**0.5:
            return method._survey(frame, blur, Request(_UNEVEN * rounding, terms.threads, is_exact))
    return survey
