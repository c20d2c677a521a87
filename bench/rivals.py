"""Other libraries' deconvolution behind one signature, and the paddings that help them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock

import diplib
import numpy as np
import SimpleITK
from scipy import fft, signal
from skimage import restoration
from sporco.admm import tvl2

from .scenes import Array

PADDINGS = ("none", "mirror", "edge", "fade", "blurred fade")


@dataclass(frozen=True)
class Rival:
    name: str
    solve: Callable[[Array, Array, float, int], Array]  # of image, PSF, strength, iterations
    strength: float = 0  # where the search for the best begins; 0 if there is none to tune
    iterations: tuple[int, ...] = (1,)

    def restore(
        self, image: Array, psf: Array, padding: str, strength: float, iterations: int
    ) -> Array:
        if image.ndim == 3:
            planes = (np.ascontiguousarray(plane) for plane in np.moveaxis(image, -1, 0))
            return np.dstack([self.restore(p, psf, padding, strength, iterations) for p in planes])
        grown, frame = padded(image, psf, padding)
        with fft.set_workers(-1):
            return self.solve(grown, psf.astype(np.float32), strength, iterations)[frame]


@contextmanager
def untimed() -> Iterator[None]:
    """For scoring only: spare SPORCO its slow planning of every shape, with the same results."""
    with mock.patch.multiple("sporco.fft", pyfftw_planner_effort="FFTW_ESTIMATE", pyfftw_threads=1):
        yield


def padded(image: Array, psf: Array, padding: str) -> tuple[Array, tuple[slice, ...]]:
    """The image with a margin, at a size that is quick to transform, and where the frame lies."""
    if padding == "none":
        return image, (slice(None), slice(None))
    margins = [
        (taps, fft.next_fast_len(length + 2 * taps, real=True) - length - taps)
        for length, taps in zip(image.shape, psf.shape, strict=True)
    ]
    frame = tuple(slice(before, -after) for before, after in margins)
    if padding in ("mirror", "edge"):
        return np.pad(image, margins, "symmetric" if padding == "mirror" else "edge"), frame

    # Fade from each edge to the opposite one, which makes the picture periodic.
    for axis, (before, after) in enumerate(margins):
        ramp = np.linspace(image.take(-1, axis), image.take(0, axis), before + after, axis=axis)
        leaving, arriving = np.split(ramp.astype(np.float32), [after], axis)
        image = np.concatenate([arriving, image, leaving], axis)
    if padding == "blurred fade":
        _blur_margin(image, psf.astype(np.float32), *margins[0])
        _blur_margin(image.T, psf.T.astype(np.float32), *margins[1])
    return image, frame


def _blur_margin(image: Array, psf: Array, above: int, below: int) -> None:
    down, across = psf.shape[0] // 2, psf.shape[1] // 2
    band = np.pad(image[np.arange(-below - down, above + down)], [(0, 0), (across, across)], "wrap")
    image[np.arange(-below, above)] = signal.fftconvolve(band, psf, "valid")


def _skimage_wiener(image: Array, psf: Array, strength: float, iterations: int) -> Array:
    wiener: Any = restoration.wiener
    return np.asarray(wiener(image, psf, strength, clip=False))


def _skimage_lucy(image: Array, psf: Array, strength: float, iterations: int) -> Array:
    lucy: Any = restoration.richardson_lucy
    return np.asarray(lucy(image, psf, iterations, clip=False))


def _diplib_lucy(image: Array, psf: Array, strength: float, iterations: int) -> Array:
    return np.asarray(diplib.RichardsonLucy(image, psf, strength, iterations, set()))


def _diplib_tikhonov(image: Array, psf: Array, strength: float, iterations: int) -> Array:
    return np.asarray(diplib.TikhonovMiller(image, psf, strength, set()))


def _itk(solver: Any, image: Array, psf: Array, setting: float) -> Array:
    pictures = (SimpleITK.GetImageFromArray(array) for array in (image, psf))
    return np.asarray(SimpleITK.GetArrayFromImage(solver(*pictures, setting)))


def _itk_tikhonov(image: Array, psf: Array, strength: float, iterations: int) -> Array:
    return _itk(SimpleITK.TikhonovDeconvolution, image, psf, strength)


def _itk_lucy(image: Array, psf: Array, strength: float, iterations: int) -> Array:
    return _itk(SimpleITK.RichardsonLucyDeconvolution, image, psf, iterations)


def _sporco_tv(image: Array, psf: Array, strength: float, iterations: int) -> Array:
    # A fixed penalty near the best converges sooner than the adaptive one, and skips residuals.
    options = {"FastSolve": True, "AutoRho": {"Enabled": False}, "rho": 40 * strength}
    solver = tvl2.TVL2Deconv(
        psf, image, strength, tvl2.TVL2Deconv.Options({"MaxMainIter": iterations, **options})
    )
    # SPORCO takes the PSF's corner as its origin.
    return np.roll(np.asarray(solver.solve()), (psf.shape[0] // 2, psf.shape[1] // 2), (0, 1))


RIVALS = (
    Rival("scikit-image Wiener", _skimage_wiener, 0.01),
    Rival("scikit-image Richardson-Lucy", _skimage_lucy, iterations=(8, 20)),
    Rival("DIPlib Tikhonov-Miller", _diplib_tikhonov, 0.01),
    Rival("DIPlib Richardson-Lucy with TV", _diplib_lucy, 0.004, (10, 40)),
    Rival("SimpleITK Tikhonov", _itk_tikhonov, 0.01),
    Rival("SimpleITK Richardson-Lucy", _itk_lucy, iterations=(8, 20)),
    Rival("SPORCO TV", _sporco_tv, 0.001, (2, 5, 15)),
)
