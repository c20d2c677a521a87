"""The classic filters: one Fourier solve each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base import checks as check
from .._base.checks import Array
from .._fourier import Penalty
from .._steps.problem import Problem
from .._steps.spectrum_fit import Periodogram, fit_power_law, fitted_tiles
from .base import Method, Needs


def _filtered(problem: Problem, penalty: Penalty, rho: float, cutoff: float = 0.0) -> Array:
    problem.fourier.observe(problem.observed)
    problem.fourier.solve(None, penalty, [rho], problem.observed, cutoff=cutoff)
    return problem.observed


@dataclass(frozen=True)
class Inverse(Method):
    """Divide the spectrum by the blur's, ``K``, leaving out frequencies where ``abs(K) < cutoff``.

    ``cutoff=0`` is the pure inverse filter, which is only of use without noise. None follows the
    noise level.

    Examples
    --------
    >>> Inverse(cutoff=0.05)
    Inverse(cutoff=0.05)
    """

    cutoff: float | None = None

    def __post_init__(self) -> None:
        if self.cutoff is not None:
            check.store(self, cutoff=check.number("cutoff", self.cutoff, 0, 0.99))

    def _needs(self, ndim: int) -> Needs:
        return Needs()

    def _restore(self, problem: Problem) -> Array:
        cutoff = self.cutoff
        if cutoff is None:
            cutoff = min(float(problem.tuned("inverse")["cutoff"][0]), 0.9)
        # A true zero of K comes out of the transform as rounding error.
        least = 4 * float(np.finfo(problem.observed.dtype).eps)
        return _filtered(problem, problem.identity_penalty, 0.0, max(cutoff, least))


@dataclass(frozen=True)
class Tikhonov(Method):
    """Minimise ``|k*x - y|**2 + weight * |F x|**2``.

    Parameters
    ----------
    weight : float, optional
        None follows the noise level.
    on : {"gradients", "values"}
        Whether F takes forward differences or is the identity.

    Examples
    --------
    >>> Tikhonov(0.01, on="values").on
    'values'
    """

    weight: float | None = None
    on: str = "gradients"

    def __post_init__(self) -> None:
        check.choice("on", self.on, ("gradients", "values"))
        if self.weight is not None:
            check.store(self, weight=check.number("weight", self.weight, 0, 1e15))

    def _needs(self, ndim: int) -> Needs:
        return Needs(true_zero=self.on == "values" and self.weight is not None)

    def _restore(self, problem: Problem) -> Array:
        weight = float(problem.ridges[0]) if self.weight is None else self.weight
        penalty = problem.identity_penalty if self.on == "values" else problem.gradient_penalty
        return _filtered(problem, penalty, weight)


@dataclass(frozen=True)
class Wiener(Method):
    """The filter ``conj(K) / (abs(K)**2 + 1 / snr)``.

    Parameters
    ----------
    snr : float or callable, optional
        The sharp image's power over the noise's. A callable takes an array of radial frequencies,
        in cycles per pixel, and returns the ratio at each. None fits a power law to the image.

    Examples
    --------
    >>> Wiener(snr=100)
    Wiener(snr=100.0)
    """

    snr: float | Callable[[Array], Array] | None = None

    def __post_init__(self) -> None:
        if self.snr is not None and not callable(self.snr):
            check.store(self, snr=check.number("snr", self.snr, 1e-15))

    def _needs(self, ndim: int) -> Needs:
        return Needs(true_zero=self.snr is not None, planes=6 * callable(self.snr))

    def _restore(self, problem: Problem) -> Array:
        if self.snr is None:
            volume = problem.fourier.layout.volume(problem.observed)[0]
            tiles = [volume[place] for place in fitted_tiles(problem.frame, problem.blur.ndim)]
            return _fitted(problem, Periodogram.of(tiles))
        if callable(self.snr):
            snr = self.snr
            return _filtered(
                problem, problem.fourier.keep("snr", lambda: _tabulated(problem, snr)), 1
            )
        return _filtered(problem, problem.identity_penalty, 1 / self.snr)


@dataclass(frozen=True)
class SettledWiener(Method):
    """`Wiener()` for a part of a frame, given the whole one's spectrum in units of its spread."""

    spectrum: Periodogram

    def _needs(self, ndim: int) -> Needs:
        return Needs()

    def _restore(self, problem: Problem) -> Array:
        return _fitted(problem, self.spectrum)


def _fitted(problem: Problem, spectrum: Periodogram) -> Array:
    rho, power = fit_power_law(problem, spectrum)
    return _filtered(problem, problem.gradient_penalty._replace(power=power), rho)


def _tabulated(problem: Problem, snr: Callable[[Array], Array]) -> Penalty:
    layout = problem.fourier.layout
    pairs = zip(problem.axis_weights, layout.frequencies, strict=True)
    outer, inner, _ = layout.separable(*((weight * f) ** 2 for weight, f in pairs))
    radius = np.sqrt(outer[:, None] + inner[0, :, ::2])
    with np.errstate(divide="ignore", over="ignore"):
        ratio = check.real_array("snr", snr(radius))
        if ratio.shape not in ((), radius.shape) or not (ratio >= 0).all():
            raise ValueError("snr must return one ratio for each frequency, none negative or NaN")
        penalty = np.minimum(1 / np.broadcast_to(ratio, radius.shape), 1e30)
    return Penalty(0 * outer, penalty.astype(layout.dtype).repeat(2, axis=1)[None])
