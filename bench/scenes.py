"""Test photographs, camera-shake kernels, and the camera model that joins them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal
from skimage import color, data, io

Array = NDArray[Any]

# All ship inside scikit-image, whose documentation gives these terms.
BUNDLED = {
    "astronaut": "public domain, NASA",
    "camera": "CC0, Lav Varshney",
    "chelsea": "CC0, Stefan van der Walt",
    "coffee": "CC0, Rachel Michetti",
    "rocket": "public domain, SpaceX",
    "brick": "CC0, CC0Textures",
}
SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")


def photographs(folder: str | Path | None = None, colour: bool = False) -> dict[str, Array]:
    """Sharp photographs by name, as floats in 0..1: those in `folder`, or scikit-image's.

    With `colour`, grey photographs are left out; without, colour ones are turned grey.
    """
    if folder is None:
        originals = {name: getattr(data, name)() for name in BUNDLED}
    else:
        paths = sorted(p for p in Path(folder).glob("*") if p.suffix.lower() in SUFFIXES)
        originals = {path.name: io.imread(path) for path in paths}

    chosen = {}
    for name, pixels in originals.items():
        is_integer = np.issubdtype(pixels.dtype, np.integer)
        planes = np.atleast_3d(pixels / (np.iinfo(pixels.dtype).max if is_integer else 1.0))
        if planes.shape[2] >= 3:
            chosen[name] = planes[..., :3] if colour else color.rgb2gray(planes[..., :3])
        elif not colour:
            chosen[name] = planes[..., 0]
    if not chosen:
        kind = "colour pictures" if colour else "pictures"
        raise ValueError(f"folder {folder} holds no {kind}; expected {', '.join(SUFFIXES)} files")
    return chosen


def tiled(scene: Array, shape: tuple[int, int]) -> Array:
    """The scene cropped, or continued with its mirror images, to `shape` rows and columns."""
    growth = [(0, max(want - have, 0)) for want, have in zip(shape, scene.shape, strict=False)]
    grown = np.pad(scene, growth + [(0, 0)] * (scene.ndim - 2), mode="symmetric")
    return np.ascontiguousarray(grown[: shape[0], : shape[1]])


def middle(scene: Array, side: int) -> Array:
    top, left = (max(length - side, 0) // 2 for length in scene.shape[:2])
    return scene[top : top + side, left : left + side]


def shake_kernel(size: int, seed: int) -> Array:
    """A `size` x `size` blur from a shaking hand, with its centre of mass in the middle."""
    if size < 5:
        raise ValueError(f"size is {size}; expected at least 5")
    rng = np.random.default_rng(seed)
    steps = 2000

    def wander(smoothness: float) -> Array:
        curve = ndimage.gaussian_filter1d(rng.standard_normal(steps), smoothness * steps)
        return np.asarray((curve - curve.mean()) / curve.std())

    # The hand turns and dwells; where it is slow, the kernel is bright.
    heading = rng.uniform(0, 2 * np.pi) + 1.3 * wander(0.06)
    speed = np.exp(0.8 * wander(0.04))
    path = np.cumsum(speed * np.array([np.sin(heading), np.cos(heading)]), axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path *= ((size - 1) // 2 - 1.5) / np.abs(path).max()

    rows, columns = np.clip(1 - np.abs(path[..., None] + size // 2 - np.arange(size)), 0, None)
    kernel = ndimage.gaussian_filter(rows.T @ columns, 0.4, mode="constant")  # the lens
    return np.asarray(kernel / kernel.sum())


def observe(scene: Array, psf: Array, sigma: float, seed: int) -> tuple[Array, Array]:
    """Photograph a grey or colour scene: blur, noise, 8 bits. Return (truth, observed).

    The frame is smaller than the scene, so that light from outside it is blurred in.
    """
    kernel = psf if scene.ndim == 2 else psf[..., None]
    blurred = signal.convolve(scene, kernel, mode="valid", method="fft")
    blurred += np.random.default_rng(seed).normal(0, sigma, blurred.shape)
    observed = np.rint(255 * np.clip(blurred, 0, 1)).astype(np.float32) / np.float32(255)
    frame = tuple(
        slice((taps - 1) // 2, length - taps // 2)
        for taps, length in zip(psf.shape, scene.shape, strict=False)
    )
    return scene[frame], observed


def observe_at_size(
    scene: Array, shape: tuple[int, int], psf: Array, sigma: float = 0.01
) -> tuple[Array, Array]:
    """Like `observe`, with the scene tiled so that the frame has `shape` rows and columns."""
    needed = (shape[0] + psf.shape[0] - 1, shape[1] + psf.shape[1] - 1)
    return observe(tiled(scene, needed), psf, sigma, seed=0)


def psnr(result: Array, truth: Array) -> float:
    """Peak signal-to-noise ratio in dB over the whole frame, of the result clipped to 0..1."""
    error = np.mean(np.square(np.clip(result, 0, 1) - truth), dtype=np.float64)
    return float(-10 * np.log10(error))
