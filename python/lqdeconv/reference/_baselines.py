"""The thresholds that the closed forms replaced, both from Krishnan and Fergus (2009)."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ._closed_forms import Array, closed_form, in_units_of_weight

_TABLE_RANGE = 64  # in units where the weight is 1
_ENTRIES_PER_UNIT = 1024
_CUBE_ROOTS_OF_ONE = (1, complex(-0.5, math.sqrt(0.75)), complex(-0.5, -math.sqrt(0.75)))


def from_table(values: Array, weight: float, q: float) -> Array:
    """Look x / v up in a table; the few values past its end are solved exactly."""
    gains = _table(q, values.dtype.char)
    position = np.abs(values)
    position *= _ENTRIES_PER_UNIT / math.pow(weight, 1 / (2 - q))
    result = values * gains.take(position.astype(np.intp), mode="clip")
    beyond = np.flatnonzero(position >= gains.size)
    result[beyond] = closed_form(values[beyond], weight, q)
    return np.asarray(result)


@lru_cache(maxsize=16)
def _table(q: float, dtype: str) -> Array:
    centres = (np.arange(_TABLE_RANGE * _ENTRIES_PER_UNIT) + 0.5) / _ENTRIES_PER_UNIT
    return np.asarray(closed_form(centres, 1.0, q) / centres, dtype)


def from_roots(values: Array, weight: float, q: float) -> Array:
    """Find every root of the derivative, for every value, and keep the cheapest, or 0."""
    a = in_units_of_weight(np.abs(values), weight, q)
    best, least_cost = np.zeros_like(a), a**2 / 2
    for root in _cubic_roots(a) if q == 1 / 2 else _quartic_roots(a):
        # Complex and spurious roots need no test of their own: they lose on cost.
        x = np.minimum(np.maximum(root, 0), a)
        cost = (x - a) ** 2 / 2 + x**q
        best = np.where(cost < least_cost, x, best)
        least_cost = np.minimum(cost, least_cost)
    return np.asarray(values * (best / a))


def _cubic_roots(a: Array) -> list[Array]:
    """Real parts of the roots of x^3 - 2 a x^2 + a^2 x - 1/4, by Cardano's formula."""
    cube = a**2 * a / 27
    u = _cube_root(1 / 8 - cube + np.sqrt(1 / 64 - cube / 4 + 0j))
    v = a**2 / 9 / u
    return [2 / 3 * a + (turn * u + turn.conjugate() * v).real for turn in _CUBE_ROOTS_OF_ONE]


def _quartic_roots(a: Array) -> list[Array]:
    """x = y^3 for the real parts of the roots of y^4 - a y + 2/3, by Ferrari's method."""
    half = a**2 / 16
    u = _cube_root(half + np.sqrt(half**2 - (2 / 9) ** 3 + 0j))
    resolvent = (u + 2 / 9 / u).real  # the positive root of m^3 - 2/3 m - a^2/8
    s = np.sqrt(2 * resolvent)
    roots = []
    for centre in (s / 2, -s / 2):
        spread = np.sqrt(a / (4 * centre) - centre**2 + 0j).real
        roots += [centre + spread, centre - spread]
    return [y**2 * y for y in roots]


def _cube_root(z: Array) -> Array:
    """The principal root, in polar form, which NumPy computes quicker than a complex power."""
    angle = np.angle(z) / 3
    return np.asarray(np.cbrt(np.abs(z)) * (np.cos(angle) + 1j * np.sin(angle)))
