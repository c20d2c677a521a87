"""The classic iterations, which regularise by stopping early."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base import checks as check
from .._base.checks import Array
from .._base.native import core
from .._priors.steps import taps_of
from .._steps.problem import Problem
from .base import Method, Needs

# Of the image's range. It keeps the quotient finite, and zeros from turning subnormal.
_FLOOR = 1e-12
_MOST_CHOSEN = 200


def _checked_iterations(iterations: int | None) -> int | None:
    return None if iterations is None else check.integer("iterations", iterations)


def _count(iterations: int | None, problem: Problem, name: str) -> range:
    if iterations is None:
        iterations = round(min(max(float(problem.tuned(name)["iterations"][0]), 1), _MOST_CHOSEN))
    return range(iterations)


@dataclass(frozen=True)
class VanCittert(Method):
    """Iterate ``x += step * (y - k*x)`` from ``x = y``.

    That diverges wherever the blur's transfer function has a negative real part, as it has for
    motion and defocus.

    Parameters
    ----------
    iterations : int, optional
        None follows the noise level.
    step : float
        Above 0 and at most 2.
    reblur : bool
        Correlate the residual with the PSF first, which converges for any PSF that is not negative.

    Examples
    --------
    >>> VanCittert(20, reblur=True).step
    1.0
    """

    iterations: int | None = None
    step: float = 1.0
    reblur: bool = False

    def __post_init__(self) -> None:
        check.store(
            self,
            iterations=_checked_iterations(self.iterations),
            step=check.number("step", self.step, 0, 2, above=True),
            reblur=check.flag("reblur", self.reblur),
        )

    def _needs(self, ndim: int) -> Needs:
        return Needs(planes=1)

    def _restore(self, problem: Problem) -> Array:
        fourier, y, step = problem.fourier, problem.observed, self.step
        x, work = fourier.planes("estimate"), fourier.planes("blurred")
        fourier.combine([(1, y)], x)
        count = _count(self.iterations, problem, "van-cittert")
        if self.iterations is None and self.reblur:
            step /= float(np.abs(problem.blur.taps).sum()) ** 2  # negative taps lift |K| above 1
        elif self.iterations is None:
            count = count[:2]  # more would let it diverge
        residual = core.combination([(1, y), (-1, work)], y)
        for _ in problem.steps(count):
            fourier.convolve(x, work)
            if self.reblur:
                fourier.convolve(residual, work, adjoint=True)
                fourier.combine([(1, x), (step, work)], x)
            else:
                fourier.combine([(1, x), (step, y), (-step, work)], x)
        return x


class _Lucy:
    """x <- x K'(y / K x), from a flat x, with negative measurements taken as zero."""

    def __init__(self, problem: Problem) -> None:
        fourier = self.fourier = problem.fourier
        self.floor = _FLOOR * problem.survey.spread / problem.units.scale
        self.x, self.work = fourier.planes("estimate"), fourier.planes("blurred")
        self.y = problem.observed
        np.maximum(self.y, 0, out=self.y)
        self.x.fill(1)
        # Below this, K x is the transform's rounding error, and dividing by it would explode.
        peak = max(problem.survey.high / problem.units.scale, self.floor)
        self.least = peak * float(np.finfo(self.x.dtype).eps)

    def find_correction(self) -> None:
        """Leave K'(y / K x) in `work`."""
        y, work = self.y, self.work
        self.fourier.convolve(self.x, work)
        self.fourier.convolve(core.quotient(y, work, self.least), work, adjoint=True)

    def correct(self, image: Array) -> None:
        self.fourier.evaluate(core.product(image, self.work, self.floor), self.x)


@dataclass(frozen=True)
class RichardsonLucy(Method):
    """The maximum-likelihood iteration for Poisson noise, from a flat image.

    Negative pixels count as zero. `iterations` of None follows the noise level; on counted light
    the steps are then accelerated, and fit only what lies within the frame.

    Examples
    --------
    >>> RichardsonLucy(30)
    RichardsonLucy(iterations=30)
    """

    iterations: int | None = None

    def __post_init__(self) -> None:
        check.store(self, iterations=_checked_iterations(self.iterations))

    def _needs(self, ndim: int) -> Needs:
        return Needs(true_zero=True, planes=1, most_planes=5 * (self.iterations is None))

    def _restore(self, problem: Problem) -> Array:
        lucy = _Lucy(problem)
        for _ in problem.steps(_count(self.iterations, problem, "richardson-lucy")):
            lucy.find_correction()
            lucy.correct(lucy.x)
        return lucy.x


@dataclass(frozen=True)
class BilateralRichardsonLucy(Method):
    """Yuan et al.'s Richardson-Lucy, with each update divided by ``max(1 + weight dE/dx, 1/2)``.

    E sums ``f * sigma_range**2 * (1 - exp(-d**2 / (2 * sigma_range**2)))`` over pairs of pixels
    that differ by d. The closeness f is a Gaussian of ``radius / 2``, scaled to sum to 1.
    Intensities are those of ``image / data_range``. A field left None follows the noise level.

    Parameters
    ----------
    iterations : int, optional
    weight : float, optional
    radius : int
        Neighbours lie within this many pixels, at most 8.
    sigma_range : float, optional
        Differences well above this are edges, and are left alone.

    Examples
    --------
    >>> BilateralRichardsonLucy(iterations=40).radius
    2
    """

    iterations: int | None = None
    weight: float | None = None
    radius: int = 2
    sigma_range: float | None = None

    def __post_init__(self) -> None:
        check.store(
            self,
            iterations=_checked_iterations(self.iterations),
            radius=check.integer("radius", self.radius, 1, 8),
        )
        if self.weight is not None:
            check.store(self, weight=check.number("weight", self.weight, 0, 1e15))
        if self.sigma_range is not None:
            check.store(
                self, sigma_range=check.number("sigma_range", self.sigma_range, 1e-15, 1e15)
            )

    def _needs(self, ndim: int) -> Needs:
        explicit = self.weight is not None or self.sigma_range is not None
        return Needs(data_range=explicit, true_zero=True, planes=2)

    def _restore(self, problem: Problem) -> Array:
        weight, sigma = self.weight, self.sigma_range
        if weight is None:
            # The update scales with x, so a brighter image needs less weight.
            level = max(
                float(problem.survey.means[0]) / problem.units.scale, float(problem.contrast[0])
            )
            weight = min(float(problem.tuned("bilateral-rl")["weight"][0]), 0.7) / level
        sigma = sigma or float(problem.tuned("bilateral-rl")["sigma"][0] * problem.contrast[0])
        taps = taps_of([weight * self._closeness(problem.blur.ndim)])
        fourier, lucy = problem.fourier, _Lucy(problem)
        damped, height = fourier.planes("damped"), fourier.layout.shape[1]
        for _ in problem.steps(_count(self.iterations, problem, "bilateral-rl")):
            lucy.find_correction()
            fourier.evaluate(core.bilateral(lucy.x, height, taps, sigma), damped)
            lucy.correct(damped)
        return lucy.x

    def _closeness(self, ndim: int) -> Array:
        places = np.indices((2 * self.radius + 1,) * ndim) - self.radius
        squares = np.sum(places**2, axis=0) / self.radius**2
        closeness = np.exp(-2 * squares) * ((squares > 0) & (squares <= 1))
        return np.array(closeness / closeness.sum(), ndmin=3)
