"""The reference's thresholds, by a choice of rule."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._baselines import from_roots, from_table
from ._closed_forms import Array, closed_form

_RULES = {"closed-form": closed_form, "table": from_table, "roots": from_roots}


def threshold(values: ArrayLike, weight: float, q: float, *, rule: str = "closed-form") -> Array:
    """Return the x that minimises ``(x - v)**2 / 2 + weight * abs(x)**q`` for each value v.

    Parameters
    ----------
    values : array_like
        Real numbers. float32 is computed in float32, anything else in float64.
    weight : float
        The weight of the penalty, 0 or more.
    q : float
        The exponent, in 0..2.
    rule : {"closed-form", "table", "roots"}
        ``"closed-form"`` is Cao, Sun and Xu's formula for q = 0, 1/2, 2/3, 1 and 2, and Newton's
        method for any other q. The others are Krishnan and Fergus's: an approximate look-up table,
        for 0 < q < 1, and a comparison of analytic roots, for q = 1/2 and 2/3.

    Returns
    -------
    ndarray
        A new array of the same shape.

    Examples
    --------
    >>> threshold([-4.25, 1.0, 4.25], 1.0, 1 / 2)
    array([-4.,  0.,  4.])
    """
    array = _checks.floats("values", values)
    weight, q = _checks.number("weight", weight), _checks.number("q", q, most=2)
    if rule not in _RULES:
        raise ValueError(f"rule is {rule!r}; expected one of {', '.join(map(repr, _RULES))}")
    if rule == "table" and not 0 < q < 1:
        raise ValueError(f"q is {q}; rule='table' expects 0 < q < 1")
    if rule == "roots" and q not in (1 / 2, 2 / 3):
        raise ValueError(f"q is {q}; rule='roots' expects 1/2 or 2/3")
    if weight == 0:
        return array.copy()
    with np.errstate(over="ignore", invalid="ignore"):  # NaN and infinity pass through
        return _RULES[rule](array.ravel(), weight, q).reshape(array.shape)


def mixed_threshold(
    values: ArrayLike, l1_weight: float, half_weight: float, *, rule: str = "closed-form"
) -> Array:
    """Threshold for Liu et al.'s penalty, ``l1_weight * abs(x) + half_weight * sqrt(abs(x))``.

    The L1 term only shifts v towards 0. Their closed form (3.12) is therefore the formula for
    q = 1/2 at the shifted value, and their cubic (3.5) is Krishnan and Fergus's there.

    Parameters
    ----------
    values : array_like
        Real numbers.
    l1_weight, half_weight : float
        The paper's ``k1 / beta`` and ``k2 / beta``.
    rule : {"closed-form", "table", "roots"}
        As in `threshold`; ``"roots"`` solves the cubic.

    Returns
    -------
    ndarray
        The x that minimises ``(x - v)**2 / 2`` plus the penalty, for each value v.

    Examples
    --------
    >>> mixed_threshold([2.0, 5.25], 1.0, 1.0)
    array([0., 4.])
    """
    shifted = threshold(values, _checks.number("l1_weight", l1_weight), 1)
    return threshold(shifted, _checks.number("half_weight", half_weight), 1 / 2, rule=rule)
