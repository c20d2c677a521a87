"""Cao, Sun and Xu's Algorithm 1 with their parameters: compiled, and in plain NumPy."""

import timeit
from functools import partial

import numpy as np
from _drawing import psnr, side_by_side
from scipy import ndimage
from skimage import data

import lqdeconv as lq

scene, psf = data.camera()[64:384, 128:448] / 255, lq.psf.motion(15, 30)
blurred = ndimage.convolve(scene, psf, mode="wrap")
blurred = np.random.default_rng(0).normal(blurred, 0.01).astype(np.float32)

method = lq.HalfQuadratic(lq.Lq(2 / 3), fidelity=2000, betas=np.geomspace(1, 256, 17))

panels = {"Blurred": blurred}
for name, deconvolve in {"lqdeconv": lq.deconvolve, "NumPy": lq.reference.deconvolve}.items():
    solve = partial(deconvolve, blurred, psf, method, boundary="periodic")
    sharp, seconds = solve(), timeit.timeit(solve, number=1)
    panels[f"{name}, {1000 * seconds:.0f} ms"] = sharp
    print(f"{name}: PSNR {psnr(blurred, scene):.1f} dB before, {psnr(sharp, scene):.1f} dB after")
side_by_side(panels, white=1).save("paper.png")
