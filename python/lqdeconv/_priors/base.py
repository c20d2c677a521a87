"""What a method asks of a prior."""

from __future__ import annotations

import abc
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Protocol

from .._base.checks import Array
from .._base.native import core
from .._fourier import Penalty, Trust
from .._pickles import PickledByName
from .._steps.problem import Problem


@dataclass(frozen=True)
class Stage:
    """One threshold and one solve. Each has a value per channel."""

    weight: Sequence[float]  # 1 / beta
    rho: Sequence[float]  # beta / fidelity
    _: KW_ONLY
    trust: Trust | None = None  # in place of rho and the prior's own penalty


class PriorStep(Protocol):
    penalty: Penalty

    def __call__(self, x: Array, stage: Stage) -> core.Source | Array:
        """F' (w - b), with w = threshold(F x + b) and b the Bregman variable, if any."""


class Prior(PickledByName, abc.ABC):
    """The base of the priors. Its methods are not part of the public interface."""

    @abc.abstractmethod
    def _step(self, problem: Problem, dual_step: float) -> PriorStep:
        """The prior's state for one frame; a `dual_step` above 0 gives it Bregman variables."""

    @abc.abstractmethod
    def _weight(self, cutoff: float) -> float:
        """The 1 / beta at which the prior smooths as one that zeroes differences up to `cutoff`."""

    def _betas(self, first: float, last: float) -> list[float]:
        """The schedule over the range that suits the noise."""
        return [first * (last / first) ** (step / 7) for step in range(8)]

    def _strength(self) -> float:
        """The mean of |F|^2, relative to that of forward differences."""
        return 1.0

    def _planes(self, ndim: int, has_dual: bool) -> int:
        """How many image-sized arrays the step keeps."""
        return 2 * ndim if has_dual else 0

    def _check(self, ndim: int) -> None:
        """Raise if the prior cannot work on this many spatial axes."""

    # Which fitted parameters suit it: the end of their name in tuning.json.
    _table = ""

    # The spacing of its patches, in pixels.
    _lattice = 1

    # Whether the prior has intensities of its own, and whether it ignores a constant offset.
    _has_scale = False

    def _ignores_offset(self) -> bool:
        return True
