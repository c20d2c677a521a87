"""What the entry points ask of a method."""

from __future__ import annotations

import abc
import re
from dataclasses import dataclass
from typing import NamedTuple

from .._base.checks import Array
from .._pickles import PickledByName
from .._steps.frame import Frame
from .._steps.problem import Problem
from .._survey.blur import Blur
from .._survey.statistics import Survey


class Request(NamedTuple):
    """What a survey is told, besides the frame and the blur."""

    noise: float | None
    threads: int
    has_exact_border: bool = False
    basis: Array | None = None  # for the channels, if it is already chosen


@dataclass(frozen=True)
class Needs:
    """How a method wants its frames prepared."""

    data_range: bool = False  # it has intensity parameters, on the scale of image / data_range
    true_zero: bool = False  # no offset may be taken from the image
    joint: bool = False  # it takes the colour channels together, decorrelated
    lattice: int = 1  # the spacing of its patches, which tiles must keep to
    planes: int = 0  # image-sized arrays that it keeps, beyond the four of every solve
    most_planes: int = 0  # the same on the costliest route that it may take
    fills: bool = True  # its margin and holes must be filled to suit the blur
    crops: bool = False  # bars and empty corners are kept out
    retouches: bool = False  # so are captions and clipped lights; known borders are recognised
    halves: bool = False  # channels without fine detail are solved on a smaller grid
    finds_lights: bool = False  # by itself, so that they must be left in


class Method(PickledByName, abc.ABC):
    """The base of the methods. Its own methods are not part of the public interface."""

    @abc.abstractmethod
    def _needs(self, ndim: int) -> Needs:
        """Raises if the method cannot work on this many spatial axes."""

    @abc.abstractmethod
    def _restore(self, problem: Problem) -> Array:
        """The planes of the result, which the Fourier step may still have to settle."""

    @property
    def _name(self) -> str:
        """As a route."""
        return re.sub("(?<=.)(?=[A-Z])", "-", type(self).__name__).lower()

    def _survey(self, frame: Frame, blur: Blur, request: Request) -> Survey:
        survey = frame.survey(blur, request.noise)
        if request.basis is not None:
            survey.basis = request.basis
        return survey

    def _suspects(self, frame: Array) -> Array | None:
        """Pixels of a finite (channel, z, y, x) frame to keep out of the survey and the start."""
        return None
