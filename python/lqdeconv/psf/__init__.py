"""Point spread functions of common blurs.

Each is a float64 array that sums to 1, with an odd length on every axis and its centre in the
middle. Lengths are in pixels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import NDArray

__all__ = ["airy", "disk", "gaussian", "motion"]

_MAX_SIDE = 4097
_SAMPLES_PER_PIXEL = 32
_FIRST_ZERO_OF_J1 = 3.8317059702075125
_FOURTH_ZERO_OF_J1 = 13.323691936314223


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
    sigmas = [_positive("sigma", value) for value in per_axis]
    _check_size("sigma", sigma, [4 * value for value in sigmas])

    taps = np.ones(())
    for value in sigmas:
        reach = int(4 * value + 0.5)
        taps = np.multiply.outer(taps, np.exp(-0.5 * (np.arange(-reach, reach + 1) / value) ** 2))
    return _normalised(taps)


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
    radius = _positive("radius", radius)
    _check_size("radius", radius, [radius, radius])
    reach = math.ceil(radius - 0.5)
    if reach == 0:
        return np.ones((1, 1))

    edges = np.clip((np.arange(-reach, reach + 2) - 0.5) / radius, -1, 1)
    areas = np.diff(np.diff(_unit_circle_area(edges[:, None], edges), axis=0), axis=1)
    # Differences of large areas leave rounding errors on the pixels that the circle misses.
    gap = np.maximum(np.abs(np.arange(-reach, reach + 1)) - 0.5, 0)
    return _normalised(np.where(np.hypot(gap[:, None], gap) < radius, areas.clip(min=0), 0))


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
    length = _positive("length", length)
    _check_size("length", length, [length / 2])
    radians = math.radians(_finite("angle", angle) % 180)
    sine, cosine = math.sin(radians), math.cos(radians)

    along = length * _midpoints(math.ceil(length) * _SAMPLES_PER_PIXEL)[:, None]
    across = _midpoints(_SAMPLES_PER_PIXEL)
    rows = np.rint(across * cosine - along * sine).astype(np.intp)  # rows count downwards
    columns = np.rint(across * sine + along * cosine).astype(np.intp)
    up, left = np.abs(rows).max(), np.abs(columns).max()
    taps = np.zeros((2 * up + 1, 2 * left + 1))
    np.add.at(taps, (rows + up, columns + left), 1.0)
    return _normalised(taps)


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

    radius = _positive("radius", radius)
    extent = radius * _FOURTH_ZERO_OF_J1 / _FIRST_ZERO_OF_J1
    _check_size("radius", radius, [extent, extent])
    reach = math.ceil(extent - 0.5)
    if reach == 0:
        return np.ones((1, 1))

    side, samples = 2 * reach + 1, math.ceil(_SAMPLES_PER_PIXEL / radius)
    positions = side * _midpoints(side * samples)
    phase = np.hypot(positions[:, None], positions) * (_FIRST_ZERO_OF_J1 / radius)
    phase = phase.clip(1e-9, _FOURTH_ZERO_OF_J1)
    intensity = (2 * j1(phase) / phase) ** 2 * (phase < _FOURTH_ZERO_OF_J1)
    return _normalised(intensity.reshape(side, samples, side, samples).sum(axis=(1, 3)))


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


def _normalised(taps: NDArray[np.float64]) -> NDArray[np.float64]:
    return taps / float(taps.sum())


def _finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} is {value!r}; expected a number")
    if not math.isfinite(value):
        raise ValueError(f"{name} is {value}; expected a finite number")
    return float(value)


def _positive(name: str, value: object) -> float:
    number = _finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} is {value}; expected a number of pixels above 0")
    return number


def _check_size(name: str, value: object, reaches: Sequence[float]) -> None:
    sides = [2 * reach + 1 for reach in reaches]
    if max(sides) > _MAX_SIDE or math.prod(sides) > _MAX_SIDE**2:
        raise ValueError(
            f"{name} is {value}, which makes a PSF about {max(sides):.4g} pixels across; expected "
            f"at most {_MAX_SIDE} on a side and {_MAX_SIDE**2} in all ({name} is in pixels)"
        )
