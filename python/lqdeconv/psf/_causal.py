"""The PSF of an instrument whose response follows its cause."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import real_array
from ._taps import normalised


def causal(response: ArrayLike) -> NDArray[np.float64]:
    """Return the PSF for a response whose first value is at lag 0.

    A PSF has lag 0 in its middle, so such a response, used as it is, would shift the result by
    half its length.

    Parameters
    ----------
    response : array_like
        The 1-D response to an impulse, at the signal's sampling, such as a detector's decay.

    Returns
    -------
    ndarray
        The response, with as many zeros before it as put its first value at the centre.

    Examples
    --------
    >>> causal([5, 3, 2])
    array([0. , 0. , 0.5, 0.3, 0.2])
    """
    values = real_array("response", response).astype(np.float64)
    if values.ndim != 1:
        raise ValueError(f"response has shape {values.shape}; expected one axis")
    if not np.isfinite(values).all():
        raise ValueError("response holds NaN or infinite values; every value must be finite")
    values /= np.abs(values).max() or 1.0
    if abs(values.sum()) <= 1e-3 * np.abs(values).sum():
        raise ValueError("response sums to about zero, so it cannot be scaled to 1")
    return np.pad(normalised(values), (len(values) - 1, 0))
