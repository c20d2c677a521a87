"""What pipelines use: OpenCV's dft, mulSpectrums and idft, with a stored Tikhonov filter."""

from __future__ import annotations

from typing import Any

import cv2
import numpy as np

import lqdeconv as lq

from .scenes import Array
from .workloads import THREADS, check_same

WEIGHT = 0.01  # of the gradients; near the best for the timed cases
# Values between the rows of a buffer. Without them, the rows of a side like 2048 all fall on the
# same lines of the cache, and OpenCV takes a third longer.
ROW_GAP = 16
_cv: Any = cv2  # its stubs leave out most of the forms that take a buffer


class StoredFilter:
    """At its quickest: real transforms, no margin, no scaling pass and nothing allocated."""

    def __init__(self, image: Array, psf: Array, row_gap: int = ROW_GAP) -> None:
        shape = image.shape[:2]
        if any(cv2.getOptimalDFTSize(length) != length for length in shape):
            raise ValueError(f"OpenCV would be slow at {shape}; choose sides of 2s, 3s and 5s")
        cv2.setNumThreads(THREADS)
        self._image, self._psf = image, psf
        self._work, out = np.empty((2, shape[0], shape[1] + row_gap), np.float32)[..., : shape[1]]
        self._out = out if image.ndim == 2 and image.dtype == out.dtype else np.empty_like(image)
        self._filter = _cv.dft((_response(psf, shape) / np.prod(shape)).astype(np.float32))
        self._planes = [np.empty(shape, image.dtype) for _ in range(image[0, 0].size)]

    def __call__(self) -> Array:
        if self._image.ndim == 2:
            self._filter_plane(self._image, self._out)
        else:
            _cv.split(self._image, self._planes)
            for plane in self._planes:
                self._filter_plane(plane, plane)
            _cv.merge(self._planes, self._out)
        return self._out

    def _filter_plane(self, plane: Array, out: Array) -> None:
        work, is_bytes = self._work, plane.dtype == np.uint8
        if is_bytes:
            np.copyto(work, plane)
        _cv.dft(work if is_bytes else plane, work)
        _cv.mulSpectrums(work, self._filter, 0, work)
        _cv.idft(work, work if is_bytes else out, cv2.DFT_REAL_OUTPUT)
        if is_bytes:
            _cv.max(work, 0.0, work)
            _cv.convertScaleAbs(work, out)

    def check(self, answer: Array) -> None:
        """With no margin its edges ring, so it is held to the same filter and not to the truth."""
        expected = lq.deconvolve(self._image, self._psf, lq.Tikhonov(WEIGHT), boundary="periodic")
        white = 255 if answer.dtype == np.uint8 else 1
        check_same("OpenCV's filter", answer / white, expected / white)


def _response(psf: Array, shape: tuple[int, ...]) -> Array:
    """The filter in space. OpenCV then packs its spectrum in the way that it wants."""
    kernel = np.zeros(shape)
    kernel[: psf.shape[0], : psf.shape[1]] = psf
    blur = np.fft.rfft2(np.roll(kernel, [-(taps // 2) for taps in psf.shape], (0, 1)))
    down, across = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    roughness = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * across) ** 2)
    return np.fft.irfft2(blur.conj() / (np.abs(blur) ** 2 + WEIGHT * roughness), shape)
