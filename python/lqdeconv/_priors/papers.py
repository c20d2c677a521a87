"""The other published penalties on forward differences."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base import checks as check
from .._base.native import core
from .._steps.problem import Problem
from .._steps.threshold import lq_rule, weight_for_cutoff
from .base import PriorStep
from .lq import GradientPrior

_LEVELS = 255


@dataclass(frozen=True)
class TotalVariation(GradientPrior):
    """Total variation: the gradient's length, or with ``isotropic=False`` its L1 norm.

    Examples
    --------
    >>> TotalVariation()
    TotalVariation(isotropic=True)
    """

    isotropic: bool = True

    def __post_init__(self) -> None:
        check.store(self, isotropic=check.flag("isotropic", self.isotropic))

    def _rule(self, weight: float) -> core.Shrink:
        return lq_rule(1, weight)

    def _weight(self, cutoff: float) -> float:
        return cutoff


@dataclass(frozen=True)
class MixedNorm(GradientPrior):
    """Liu et al.'s stand-in for ``abs(w)**p``: ``k1 abs(w) + k2 sqrt(abs(w))``, for p in 0.5..1.

    Examples
    --------
    >>> [round(k, 4) for k in MixedNorm(0.8).coefficients]
    [0.2307, 1.6372]
    """

    p: float = 0.8
    _has_scale = True

    def __post_init__(self) -> None:
        check.store(self, p=check.number("p", self.p, 0.5, 1))

    @property
    def coefficients(self) -> tuple[float, float]:
        """k1 and k2 as the paper gives them: the least-squares fit over 0..255."""
        k1, k2 = self._fit()
        return k1 * _LEVELS ** (self.p - 1), k2 * _LEVELS ** (self.p - 0.5)

    def _fit(self) -> tuple[float, float]:
        """The same over 0..1, where the normal equations hold integrals of powers."""
        p = self.p
        common = 1 / ((p + 2) * (p + 1.5))
        return 15 * (p - 0.5) * common, 10 * (1 - p) * common

    def _rule(self, weight: float) -> core.Shrink:
        k1, k2 = self._fit()
        return core.mixed_rule(k1 * weight, k2 * weight) if k2 else lq_rule(1, weight)

    def _weight(self, cutoff: float) -> float:
        return weight_for_cutoff(self.p, cutoff)


@dataclass(frozen=True)
class Concatenated(GradientPrior):
    """Shan et al.'s prior: ``slope * abs(w)`` up to `joint`, then ``curvature * w**2 + c``.

    The constant c makes the pieces meet. The defaults fit the negative logarithm of the histogram
    of differences in photographs.

    Examples
    --------
    >>> Concatenated(joint=0.05).joint
    0.05
    """

    slope: float = 23.5
    curvature: float = 15.0
    joint: float = 0.186
    _has_scale = True

    def __post_init__(self) -> None:
        check.store(
            self,
            slope=check.positive("slope", self.slope),
            curvature=check.number("curvature", self.curvature),
            joint=check.positive("joint", self.joint),
        )

    def _rule(self, weight: float) -> core.Shrink:
        return core.concatenated_rule(weight * self.slope, weight * self.curvature, self.joint)

    def _weight(self, cutoff: float) -> float:
        return cutoff / self.slope


@dataclass(frozen=True)
class L0Surrogate(GradientPrior):
    """Xu, Zheng and Jia's ``min(w**2 / epsilon**2, 1)``, which tends to L0 as epsilon falls.

    It is L0 split at ``beta = 2 / epsilon**2``, so `HalfQuadratic`'s betas set the epsilons. With
    no betas, epsilon falls from 1 by a factor of sqrt(2) a step, to where the noise stops it.

    Examples
    --------
    >>> from lqdeconv import HalfQuadratic
    >>> HalfQuadratic(L0Surrogate(), 500, [2 / e**2 for e in (1, 1 / 2, 1 / 4)]).betas
    (2.0, 8.0, 32.0)
    """

    _has_scale = True

    def _rule(self, weight: float) -> core.Shrink:
        return lq_rule(0, weight)

    def _weight(self, cutoff: float) -> float:
        return weight_for_cutoff(0, cutoff)

    def _betas(self, first: float, last: float) -> list[float]:
        doublings = int(np.clip(np.ceil(np.log2(last / 2)), 0, 60))
        return [2.0 * 2**step for step in range(doublings + 1)]


@dataclass(frozen=True)
class Adaptive(GradientPrior):
    """Chang and Che's blend: L2 where the image is flat, L1 on slopes, L1/2 at edges.

    Parameters
    ----------
    norms : tuple
        ``(2, 1, 0.5)``, or any two of them for the paper's variants.
    c0, c1, c2, c3 : float
        Lengths of the gradient. L2 gives way to the next norm between `c0` and `c1`, and L1 to
        L1/2 between `c2` and `c3`.
    unit : float
        The difference that all three norms penalise alike: each is ``unit * abs(w / unit)**q``.
        The paper works in 8-bit levels, so its weights are 1/255 of ours.

    Examples
    --------
    >>> Adaptive(norms=[0.5, 2]).norms
    (2.0, 0.5)
    """

    norms: tuple[float, ...] = (2, 1, 0.5)
    c0: float = 5 / _LEVELS
    c1: float = 8 / _LEVELS
    c2: float = 15 / _LEVELS
    c3: float = 20 / _LEVELS
    unit: float = 1 / _LEVELS
    _has_scale = True

    def __post_init__(self) -> None:
        norms = check.real_array("norms", self.norms).ravel().tolist()
        if not 2 <= len(set(norms)) == len(norms) or not set(norms) <= {2, 1, 0.5}:
            raise ValueError(f"norms must be two or three of 2, 1 and 0.5; got {self.norms}")
        ramps = {name: check.number(name, getattr(self, name)) for name in ("c0", "c1", "c2", "c3")}
        if not self.c0 < self.c1 <= self.c2 < self.c3:
            raise ValueError(f"c0 < c1 <= c2 < c3 must hold; got {tuple(ramps.values())}")
        ordered = tuple(sorted(map(float, norms), reverse=True))
        check.store(self, norms=ordered, unit=check.positive("unit", self.unit), **ramps)

    def _rule(self, weight: float) -> core.Shrink:
        has = [q in self.norms for q in (2, 1, 0.5)]
        return core.blend_rule(weight, self.unit, (self.c0, self.c1, self.c2, self.c3), has)

    def _step(self, problem: Problem, dual_step: float) -> PriorStep:
        # Only this kernel picks the norm by the whole gradient and shrinks each part alone.
        return self._filter_step(problem, False, dual_step)

    def _weight(self, cutoff: float) -> float:
        return cutoff
