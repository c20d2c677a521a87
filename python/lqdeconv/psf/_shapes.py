"""PSFs that are a formula in pixels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ._taps import FIRST_ZERO_OF_J1, check_size, finite, normalised, positive

_SAMPLES_PER_PIXEL = 32
_FOURTH_ZERO_OF_J1 = 13.323691936314223
# A Moffat profile has no end. It is cut where this share of the light is left, within these FWHM.
_MOFFAT_LOSS = 0.005
_MOFFAT_REACH = (2, 10)


def gaussian(sigma: float | Sequence[float]) -> NDArray[np.float64]:
    """Return a Gaussian blur, the one that ``scipy.ndimage.gaussian_filter`` applies.

    Parameters
    ----------
    sigma : float or sequence of float
        The standard deviation. One number gives a round 2-D blur; a sequence gives one axis for
        each of its 1 to 3 entries.

    Returns
    -------
    ndarray
        The Gaussian at the pixel centres, out to four standard deviations.

    Examples
    --------
    >>> gaussian(1.5).shape
    (13, 13)
    >>> gaussian([2, 1, 1]).shape
    (17, 9, 9)
    """
    given = sigma.tolist() if isinstance(sigma, np.ndarray) else sigma
    per_axis = given if isinstance(given, (list, tuple)) else (given, given)
    if not 1 <= len(per_axis) <= 3:
        raise ValueError(f"sigma has {len(per_axis)} entries; expected one per axis, 1 to 3")
    sigmas = [positive("sigma", value) for value in per_axis]
    check_size("sigma", sigma, [4 * value for value in sigmas])

    taps = np.ones(())
    for value in sigmas:
        reach = int(4 * value + 0.5)
        taps = np.multiply.outer(taps, np.exp(-0.5 * (np.arange(-reach, reach + 1) / value) ** 2))
    return normalised(taps)


def disk(radius: float) -> NDArray[np.float64]:
    """Return the blur of a lens that is out of focus.

    Parameters
    ----------
    radius : float
        The radius of the blur circle.

    Returns
    -------
    ndarray
        Each tap is the share of the circle that falls on its pixel.

    Examples
    --------
    >>> disk(1).round(3)
    array([[0.025, 0.145, 0.025],
           [0.145, 0.318, 0.145],
           [0.025, 0.145, 0.025]])
    """
    radius = positive("radius", radius)
    check_size("radius", radius, [radius, radius])
    reach = math.ceil(radius - 0.5)
    if reach == 0:
        return np.ones((1, 1))

    edges = np.clip((np.arange(-reach, reach + 2) - 0.5) / radius, -1, 1)
    areas = np.diff(np.diff(_unit_circle_area(edges[:, None], edges), axis=0), axis=1)
    # Differences of large areas leave rounding errors on the pixels that the circle misses.
    gap = np.maximum(np.abs(np.arange(-reach, reach + 1)) - 0.5, 0)
    return normalised(np.where(np.hypot(gap[:, None], gap) < radius, areas.clip(min=0), 0))


def motion(length: float, angle: float = 0.0) -> NDArray[np.float64]:
    """Return the blur of a steady movement along a straight line.

    Parameters
    ----------
    length : float
        The length of the streak.
    angle : float
        Its direction in degrees, counter-clockwise from the horizontal as the image is displayed.

    Returns
    -------
    ndarray
        Each tap is the share of the streak, one pixel wide, that falls on its pixel.

    Examples
    --------
    >>> motion(5, 0)
    array([[0.2, 0.2, 0.2, 0.2, 0.2]])
    """
    length = positive("length", length)
    check_size("length", length, [length / 2])
    radians = math.radians(finite("angle", angle) % 180)
    sine, cosine = math.sin(radians), math.cos(radians)

    along = length * _midpoints(math.ceil(length) * _SAMPLES_PER_PIXEL)[:, None]
    across = _midpoints(_SAMPLES_PER_PIXEL)
    rows = np.rint(across * cosine - along * sine).astype(np.intp)  # rows count downwards
    columns = np.rint(across * sine + along * cosine).astype(np.intp)
    up, left = np.abs(rows).max(), np.abs(columns).max()
    taps = np.zeros((2 * up + 1, 2 * left + 1))
    np.add.at(taps, (rows + up, columns + left), 1.0)
    return normalised(taps)


def airy(radius: float) -> NDArray[np.float64]:
    """Return the diffraction pattern of a round aperture.

    Parameters
    ----------
    radius : float
        The radius of the first dark ring: 1.22 x wavelength x f-number / pixel pitch.

    Returns
    -------
    ndarray
        The light that falls on each pixel, out to the fourth dark ring.

    Examples
    --------
    >>> airy(3).shape
    (21, 21)
    """
    from scipy.special import j1

    radius = positive("radius", radius)
    extent = radius * _FOURTH_ZERO_OF_J1 / FIRST_ZERO_OF_J1
    check_size("radius", radius, [extent, extent])
    reach = math.ceil(extent - 0.5)
    if reach == 0:
        return np.ones((1, 1))

    side, samples = 2 * reach + 1, math.ceil(_SAMPLES_PER_PIXEL / radius)
    positions = side * _midpoints(side * samples)
    phase = np.hypot(positions[:, None], positions) * (FIRST_ZERO_OF_J1 / radius)
    phase = phase.clip(1e-9, _FOURTH_ZERO_OF_J1)
    intensity = (2 * j1(phase) / phase) ** 2 * (phase < _FOURTH_ZERO_OF_J1)
    return normalised(intensity.reshape(side, samples, side, samples).sum(axis=(1, 3)))


def moffat(fwhm: float, beta: float = 3) -> NDArray[np.float64]:
    """Return the image of a star seen through the atmosphere: ``(1 + (r / a)**2)**-beta``.

    Parameters
    ----------
    fwhm : float
        The full width at half maximum, as measured on the frame's stars.
    beta : float
        Above 1. The lower it is, the more light is in the wings; most frames have 2.5 to 4.5.

    Returns
    -------
    ndarray
        The profile at the pixel centres, wide enough for 99.5% of the light but no more than
        10 `fwhm` to each side.

    Examples
    --------
    >>> star = moffat(4)
    >>> star.shape, float((star[15, 17] / star[15, 15]).round(6))
    ((31, 31), 0.5)
    """
    fwhm = positive("fwhm", fwhm)
    if (beta := finite("beta", beta)) <= 1:
        raise ValueError(f"beta is {beta:g}; expected above 1, or the wings hold infinite light")
    at_half = math.expm1(math.log(2) / beta)  # (r / a)**2 at half maximum
    at_cut = math.expm1(min(-math.log(_MOFFAT_LOSS) / (beta - 1), 100))
    extent = fwhm * float(np.clip(math.sqrt(at_cut / at_half) / 2, *_MOFFAT_REACH))
    check_size("fwhm", fwhm, [extent, extent])
    if extent < 0.1:
        return np.ones((1, 1))

    reach = math.ceil(extent)
    squares = (np.arange(-reach, reach + 1) / (fwhm / 2)) ** 2
    return normalised(np.exp(-beta * np.log1p(at_half * (squares[:, None] + squares))))


def _unit_circle_area(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """Signed area of the unit circle inside the rectangle from the origin to (x, y)."""

    def under_arc(t: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray((t * np.sqrt(1 - t**2) + np.arcsin(t)) / 2)

    width, height = np.abs(x), np.abs(y)
    full_height = np.minimum(width, np.sqrt(1 - height**2))
    area = full_height * height + under_arc(width) - under_arc(full_height)
    return np.asarray(np.sign(x) * np.sign(y) * area)


def _midpoints(count: int) -> NDArray[np.float64]:
    """The centres of `count` equal parts of -1/2..1/2, exactly symmetric."""
    return (np.arange(count, dtype=np.float64) - (count - 1) / 2) / count
