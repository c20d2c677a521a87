"""Argument checks of the reference, kept apart so that its algorithms read cleanly."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._closed_forms import Array

_PAPER: dict[str, Any] = {
    "q": 2 / 3,
    "fidelity": 2000.0,
    "betas": [2 ** (i / 2) for i in range(17)],
    "inner": 1,
}
_PLAIN_METHOD = {"start": "input", "data": "l2"}
_PLAIN_PRIOR = {"isotropic": False, "order": 1, "filters": None}


def floats(name: str, values: ArrayLike) -> Array:
    """float32 stays float32; every other real type becomes float64."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} has dtype {array.dtype}; expected real numbers")
    return array.astype(np.float32 if array.dtype.char == "f" else np.float64, copy=False)


def number(name: str, value: object, *, most: float = math.inf, zero: bool = True) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"{name} is {value!r}; expected a number")
    result = float(value)
    if not (math.isfinite(result) and 0 <= result <= most and (zero or result > 0)):
        allowed = "above 0" if not zero else "from 0 up" if most == math.inf else f"in 0..{most}"
        raise ValueError(f"{name} is {value}; expected a finite number {allowed}")
    return result


def image_and_psf(image: ArrayLike, psf: ArrayLike) -> tuple[Array, Array]:
    """Both in the image's precision, with the PSF scaled to sum to 1."""
    if (dtype := np.asarray(image).dtype).kind != "f":
        raise TypeError(f"image has dtype {dtype}; expected floats, scaled to 0..1")
    y, k = floats("image", image), floats("psf", psf)
    if not 1 <= k.ndim <= 3 or k.ndim != y.ndim:
        raise ValueError(f"psf has {k.ndim} axes and image {y.ndim}; expected the same, 1 to 3")
    if any(taps > length for taps, length in zip(k.shape, y.shape, strict=True)):
        raise ValueError(f"psf has shape {k.shape}; expected no more than the image's {y.shape}")
    if not np.isfinite(y).all():
        raise ValueError("image holds NaN or infinity; expected finite values")
    return y, (k / number("the sum of psf", k.sum(), zero=False)).astype(y.dtype)


def parameters(method: Any, **keywords: Any) -> tuple[float, float, list[float], int]:
    """(q, fidelity, betas, inner), from a method object or else from the keywords."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if method is not None and given:
        raise ValueError(f"method came with {', '.join(given)}; expected one or the other")
    chosen = _PAPER | given if method is None else _fields_of(method)

    betas, inner = chosen["betas"], chosen["inner"]
    if np.ndim(betas) != 1 or len(betas) == 0:
        raise ValueError(f"betas is {betas!r}; expected a sequence of one or more numbers")
    if not isinstance(inner, Integral) or int(inner) < 1:
        raise ValueError(f"inner is {inner!r}; expected a whole number from 1 up")
    return (
        number("q", chosen["q"], most=2),
        number("fidelity", chosen["fidelity"], zero=False),
        [number("an entry of betas", beta, zero=False) for beta in betas],
        int(inner),
    )


def _fields_of(method: Any) -> dict[str, Any]:
    prior = getattr(method, "prior", None)
    fields = {name: getattr(prior if name == "q" else method, name, None) for name in _PAPER}
    plain = _has(method, _PLAIN_METHOD) and _has(prior, _PLAIN_PRIOR)
    if not plain or any(value is None for value in fields.values()):
        raise ValueError(
            f"method is {method!r}; the reference runs only HalfQuadratic(Lq(q), fidelity, betas, "
            "inner), with fidelity and betas given and every other field at its default"
        )
    return fields


def _has(instance: object, fields: dict[str, Any]) -> bool:
    found = ((getattr(instance, name, ...), value) for name, value in fields.items())
    return all(have is None if want is None else have == want for have, want in found)
