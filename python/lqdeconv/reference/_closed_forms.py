"""The minimiser of (x - v)^2 / 2 + weight |x|^q, by the formulas of Cao, Sun and Xu (2013).

The paper minimises (x - a)^2 + lambda |x|^q, so its lambda is twice the weight.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def closed_form(values: Array, weight: float, q: float) -> Array:
    """Threshold a flat array, for any q in 0..2 and a weight above 0."""
    if q == 0:
        return np.asarray(values * (np.abs(values) > math.sqrt(2 * weight)))
    if q == 1:
        return np.asarray(values - values.clip(-weight, weight))
    if q == 2:
        return values / (1 + 2 * weight)

    magnitudes = np.abs(values)
    over = np.flatnonzero(magnitudes > cutoff(weight, q))
    if q == 1 / 2:
        gain = _half_gain(in_units_of_weight(magnitudes[over], weight, q))
    elif q == 2 / 3:
        gain = _two_thirds_gain(in_units_of_weight(magnitudes[over], weight, q))
    else:
        gain = _newton_gain(magnitudes[over], weight, q)
    result = values * 0  # keeps NaN
    result[over] = values[over] * gain
    return result


def cutoff(weight: float, q: float) -> float:
    """The largest magnitude that becomes 0: the paper's p(lambda), for any q."""
    if q > 1:
        return 0.0
    smallest_survivor = math.pow(weight * (2 - 2 * q), 1 / (2 - q))
    return smallest_survivor * (2 - q) / (2 - 2 * q)


def in_units_of_weight(magnitudes: Array, weight: float, q: float) -> Array:
    """Rescale so that the weight is 1, and clip where x / v has reached 0 or 1, for q < 1.

    The formulas then cannot overflow, whatever the units of the data.
    """
    limits = np.finfo(magnitudes.dtype)
    unit = min(max(math.pow(weight, 1 / (2 - q)), float(limits.tiny)), float(limits.max))
    return np.asarray((magnitudes / unit).clip(limits.eps, 1 / limits.eps))


def _half_gain(a: Array, lam: float = 2.0) -> Array:
    """x / a by equation (3.2)."""
    phi = np.arccos(lam / 8 * 3**1.5 / (a * np.sqrt(a)))
    return np.asarray(2 / 3 * (1 + np.cos(2 * math.pi / 3 - 2 / 3 * phi)))


def _two_thirds_gain(a: Array, lam: float = 2.0) -> Array:
    """x / a by equation (3.4)."""
    phi = np.arccosh(27 / 16 * lam**-1.5 * a**2)
    big_a_squared = 4 / 3 * lam**0.5 * np.cosh(phi / 3)
    big_a = np.sqrt(big_a_squared)
    root = (big_a + np.sqrt(2 * a / big_a - big_a_squared)) / 2
    return np.asarray(root**2 * root / a)


def _newton_gain(a: Array, weight: float, q: float) -> Array:
    """x / a as the largest root g of g + t g^(q-1) = 1, where t = weight q a^(q-2).

    The left side is convex in log g, so Newton's method descends to the root from above.
    """
    log_t = math.log(weight) + math.log(q) + (q - 2) * np.log(a)
    log_g = np.minimum(log_t / (1 - q), 0) if q > 1 else np.zeros_like(a)
    lowest = math.log((2 - 2 * q) / (2 - q)) if q < 1 else -math.inf
    for _ in range(100):
        g, pull = np.exp(log_g), np.exp(log_t + (q - 1) * log_g)
        step = (g + pull - 1) / (g + (q - 1) * pull)
        log_g = np.maximum(log_g - step, lowest)
        if not np.any((step * g > 8 * np.finfo(a.dtype).eps) & (log_g > lowest)):
            break
    return np.asarray(np.exp(log_g))
