"""A widefield stack of hollow cells: compute the microscope's PSF, and remove the haze."""

import numpy as np
from _drawing import psnr, side_by_side
from scipy import signal

import lqdeconv as lq

voxel = (0.25, 0.1, 0.1)  # z, y, x in micrometres
z, y, x = (axis * step for axis, step in zip(np.ogrid[:20, :80, :80], voxel, strict=True))
specimen = np.zeros((20, 80, 80))
for cz, cy, cx, radius in [(2.5, 2.6, 2.6, 1.5), (2.2, 5.7, 3.6, 1), (2.8, 3.6, 5.8, 1.2)]:
    distance = np.sqrt((z - cz) ** 2 + (y - cy) ** 2 + (x - cx) ** 2)
    specimen += 2000 * np.exp(-(((distance - radius) / 0.18) ** 2))

psf = lq.psf.widefield(na=1.2, wavelength=0.52, spacing=voxel, index=1.33, shape=(21, 49, 49))
stack = np.random.default_rng(0).poisson(signal.fftconvolve(specimen, psf, "same").clip(0) + 5)

sharp = lq.deconvolve(stack, psf, spacing=voxel, dtype=np.float32)

print(f"PSNR {psnr(stack, specimen):.1f} dB before, {psnr(sharp, specimen):.1f} dB after")
panels = {"Widefield": stack[10], "Restored": sharp[10], "Specimen": specimen[10]}
scaled = {caption: plane / plane.max() for caption, plane in panels.items()}
side_by_side(scaled, white=1, zoom=4).save("fluorescence.png")
