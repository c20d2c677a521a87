"""Algorithm 1 of Cao, Sun and Xu (2013): half-quadratic splitting with an Lq prior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._closed_forms import Array
from ._rules import threshold


def deconvolve(
    image: ArrayLike,
    psf: ArrayLike,
    method: object = None,
    *,
    q: float | None = None,
    fidelity: float | None = None,
    betas: Sequence[float] | None = None,
    inner: int | None = None,
    boundary: str = "periodic",
    rule: str = "closed-form",
) -> Array:
    """Minimise ``fidelity/2 * |k*x - y|^2 + sum_j |F_j x|^q``, with F_j the forward differences.

    Parameters
    ----------
    image : array_like
        The blurred signal, grey image or volume y, as floats on the scale 0..1.
    psf : array_like
        The blur k, with as many axes as the image and its centre at index ``n // 2``.
    method : HalfQuadratic, optional
        ``HalfQuadratic(Lq(q), fidelity, betas, inner)``, in place of those four keywords.
    q : float, default 2/3
        The exponent, in 0..2.
    fidelity : float, default 2000
        The weight of the data term, the paper's lambda.
    betas : sequence of float, optional
        The splitting weights. By default the paper's 17: from 1 to 256 by factors of sqrt(2).
    inner : int, default 1
        Iterations for each beta.
    boundary : {"periodic"}
        The reference knows only circular convolution.
    rule : {"closed-form", "table", "roots"}
        How to `threshold`.

    Returns
    -------
    ndarray
        x, in float32 if the image is float32 and in float64 otherwise.

    Examples
    --------
    >>> blurred = np.array([0.25, 0, 0, 0.25, 0.75, 1, 1, 0.75])
    >>> np.abs(deconvolve(blurred, [1, 2, 1])).round(2)
    array([0., 0., 0., 0., 1., 1., 1., 1.])
    """
    if boundary != "periodic":
        raise ValueError(f"boundary is {boundary!r}; the reference supports only 'periodic'")
    y, k = _checks.image_and_psf(image, psf)
    q, fidelity, betas, inner = _checks.parameters(
        method, q=q, fidelity=fidelity, betas=betas, inner=inner
    )
    axes = tuple(range(y.ndim))

    # The constant terms of (2.7). NumPy keeps float32 transforms in float32 with norm="ortho".
    transfer = _transfer_function(k, y.shape)
    blurred_back = transfer.conj() * np.fft.rfftn(y, norm="ortho")
    blur_power = transfer.real**2 + transfer.imag**2
    gradient_power = _gradient_power(y)

    x = y
    for beta in betas:
        rho = beta / fidelity
        gain = 1 / (blur_power + rho * gradient_power)
        for _ in range(inner):
            # The u-subproblem (2.8). Summing F'u before the transform saves the paper's third FFT.
            adjoint = np.zeros_like(y)
            for axis in axes:
                u = threshold(np.roll(x, -1, axis) - x, 1 / beta, q, rule=rule)
                adjoint += np.roll(u, 1, axis)
                adjoint -= u
            # The x-subproblem (2.7).
            spectrum = np.fft.rfftn(adjoint, norm="ortho")
            spectrum *= rho
            spectrum += blurred_back
            spectrum *= gain
            x = np.fft.irfftn(spectrum, y.shape, axes, norm="ortho").astype(y.dtype, copy=False)
    return x


def _transfer_function(k: Array, shape: tuple[int, ...]) -> Array:
    """The spectrum of the PSF, with its centre moved to the origin."""
    padded = np.zeros(shape, k.dtype)
    padded[np.ix_(*(np.arange(taps) - taps // 2 for taps in k.shape))] = k * np.sqrt(padded.size)
    return np.fft.rfftn(padded, norm="ortho")


def _gradient_power(y: Array) -> Array:
    """The sum over the axes of |F_j|^2, on the grid of ``rfftn(y)``."""
    frequencies = [*map(np.fft.fftfreq, y.shape[:-1]), np.fft.rfftfreq(y.shape[-1])]
    powers = [(4 * np.sin(np.pi * f) ** 2).astype(y.dtype) for f in frequencies]
    return np.asarray(sum(np.ix_(*powers)))
