"""What happens to a blurred scene before the user has it."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage

from ...scenes import Array
from .blurs import transfer
from .scenes import log_uniform


@dataclass(frozen=True)
class Camera:
    psf: Array
    noise: float
    grain: float  # the noise's correlation length, in pixels
    counted: bool  # the noise grows with the light
    gamma: float
    mosaic: bool
    exposure: float  # above 1, it clips
    eight_bits: bool
    quality: int  # of the JPEG; 0 for none
    far_psf: Array | None = None  # what the PSF turns into across the frame
    headroom: float = 1  # the light that a tone curve's shoulder squeezes into white

    @classmethod
    def draw(cls, rng: Generator, psf: Array, colour: bool) -> Camera:
        ranges = [(1e-4, 0.002), (0.002, 0.006), (0.006, 0.016), (0.016, 0.05), (0.05, 0.2)]
        shares = [0.07, 0.29, 0.37, 0.21, 0.06] if psf.size > 1 else [0.02, 0.05, 0.08, 0.25, 0.6]
        noise = log_uniform(rng, *ranges[rng.choice(len(ranges), p=shares)])
        noise *= noise > 4e-4
        spoiled = rng.random() < (0.6 if colour else 0.36)
        is_raw = spoiled and rng.random() < (0.5 if colour else 0.2)
        is_grainy = spoiled and not is_raw and rng.random() < (0.2 if colour else 0.55)
        is_jpeg = spoiled and rng.random() < (0.2 if is_grainy else 0.85)
        return cls(
            psf,
            noise * (1.8 if is_raw else 1.3 if is_grainy else 1),
            rng.uniform(0.4, 1.25) if is_grainy else 0,
            is_raw or rng.random() < 0.04,
            rng.uniform(1.8, 2.4) if is_raw else 1,
            is_raw and colour,
            rng.uniform(1.2, 2.2) if not colour and rng.random() < 0.05 else 1,
            is_jpeg or rng.random() < (0.5 if noise < 0.002 else 0.9),
            int(100 - log_uniform(rng, 3, 45)) if is_jpeg else 0,
        )

    @classmethod
    def raw(cls, psf: Array, noise: float, gamma: float) -> Camera:
        return cls(psf, noise, 0, False, gamma, False, 1, False, 0)

    def with_tone_curve(self, rng: Generator) -> Camera:
        """A finished photograph: its highlights were far brighter when they were blurred."""
        return replace(
            self,
            noise=min(self.noise, 0.02),
            counted=True,
            gamma=rng.uniform(1.8, 2.4),
            headroom=log_uniform(rng, 1.2, 10),
            eight_bits=True,
            quality=self.quality or int(rng.choice([0, 90, 95])),
        )

    def _light_of(self, scene: Array) -> Array:
        linear = scene**self.gamma
        return np.asarray(linear / (1 - linear * (1 - 1 / self.headroom)))

    def _shown(self, light: Array) -> Array:
        light = light.clip(0, self.headroom)
        return np.asarray((light / (1 + light * (1 - 1 / self.headroom))) ** (1 / self.gamma))

    def shoot(self, scene: Array, rng: Generator) -> tuple[Array, float]:
        """The picture of a periodic (channel, y, x) scene, and the RMS of all but the blur."""
        spectrum, side = fft.rfft2(self._light_of(scene)), scene.shape[1]
        light = even = fft.irfft2(spectrum * transfer(self.psf, side), scene.shape[1:])
        if self.far_psf is not None:
            far = fft.irfft2(spectrum * transfer(self.far_psf, side), scene.shape[1:])
            share = np.cos(2 * np.pi * (np.arange(side) / side + rng.random()), dtype=np.float32)
            light = even + share * (far - even)
        light, even = (a.clip(0) * np.float32(self.exposure**self.gamma) for a in (light, even))
        noise = rng.standard_normal(light.shape, np.float32)
        if self.grain:
            noise = ndimage.gaussian_filter(noise, self.grain, mode="wrap", axes=(1, 2))
            noise /= noise.std()
        if self.counted:
            noise *= np.sqrt(light + 0.002)
        sensed = light + np.float32(self.noise) * noise
        picture = self._shown(_demosaiced(sensed) if self.mosaic else sensed)
        if self.eight_bits:
            picture = self._stored(np.rint(255 * picture).astype(np.uint8)) / np.float32(255)
        error = picture - self._shown(even)
        return np.asarray(picture, np.float32), float(np.sqrt(np.mean(error**2)))

    def _stored(self, pixels: Array) -> Array:
        if not self.quality:
            return pixels
        file = io.BytesIO()
        picture = Image.fromarray(np.moveaxis(pixels, 0, -1).squeeze())
        picture.save(file, "JPEG", quality=self.quality, subsampling=2 if self.quality % 4 else 0)
        return np.moveaxis(np.atleast_3d(np.asarray(Image.open(file))), -1, 0)


def _demosaiced(planes: Array) -> Array:
    """Samples a Bayer pattern, then fills in green, and the other colours relative to it."""
    rows, columns = np.indices(planes.shape[1:]) % 2
    site = rows + columns  # 0 for red, 1 for green, 2 for blue

    def filled(values: Array, known: Array) -> Array:
        total, weight = (
            ndimage.gaussian_filter(a.astype(np.float32), 0.6, mode="wrap", radius=1)
            for a in (values * known, known)
        )
        return np.where(known, values, total / weight)

    green = filled(planes[1], site == 1)
    return np.array([green + filled(planes[c] - green, site == c) * (c != 1) for c in range(3)])


@dataclass(frozen=True)
class Counter:
    """A scientific camera, whose frame may then have been registered."""

    psf: Array
    photons: float  # in a pixel of 1
    read_noise: float
    shift: tuple[float, float]
    exposure: float = 1

    @classmethod
    def draw(cls, rng: Generator, psf: Array) -> Counter:
        photons = log_uniform(rng, 1.5, 8000)
        down, across = rng.uniform(0.1, 0.5, 2) * (rng.random() < 0.3)
        return cls(psf, photons, rng.uniform(0, 3) * (photons > 15), (down, across))

    def shoot(self, scene: Array, rng: Generator) -> tuple[Array, float]:
        light = fft.irfft2(fft.rfft2(scene) * transfer(self.psf, scene.shape[1])).clip(0)
        counts = rng.poisson(light * self.photons) + rng.normal(0, self.read_noise, light.shape)
        noise = counts / self.photons - light
        for axis, share in enumerate(self.shift, 1):
            noise += share * (np.roll(noise, 1, axis) - noise)
        return np.asarray(light + noise, np.float32), float(np.sqrt(np.mean(noise**2)))
