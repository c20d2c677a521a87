"""A shaken photograph with no PSF: estimate the blur from the picture, then remove it."""

import numpy as np
from _drawing import psnr, side_by_side
from scipy import ndimage
from skimage import data

import lqdeconv as lq

scene = data.astronaut()[16:304, 80:368]
shaken = ndimage.convolve(scene.astype(float), lq.psf.motion(15, 30)[..., None])
photo = np.random.default_rng(0).normal(shaken, 1.5).clip(0, 255).round().astype(np.uint8)

psf = lq.estimate_psf(photo)
sharp = lq.deconvolve(photo, psf)

print(f"PSNR {psnr(photo, scene):.1f} dB before, {psnr(sharp, scene):.1f} dB after")
found = np.kron(psf / psf.max() * 255, np.ones((4, 4)))
side_by_side({"Shaken": photo, "Restored": sharp, "PSF found": found}).save("unknown_blur.png")
