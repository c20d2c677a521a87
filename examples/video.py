"""A video out of focus: plan once, then restore each frame into the same buffer."""

import numpy as np
from _drawing import psnr, side_by_side
from scipy import ndimage
from skimage import data

import lqdeconv as lq

scene, psf = data.coffee(), lq.psf.disk(3.5)
soft = ndimage.convolve(scene.astype(float), psf[..., None])
random = np.random.default_rng(0)
views = [np.s_[60:260, left : left + 280] for left in range(120, 168, 8)]  # The camera pans.
frames = [random.normal(soft[view], 2).clip(0, 255).round().astype(np.uint8) for view in views]

# One noise level for all the frames, so that they are smoothed alike.
plan = lq.Plan(frames[0].shape, psf, noise=lq.estimate_noise(frames[0]))
sharp = np.empty_like(frames[0])
sheets = []
for frame in frames:
    plan(frame, out=sharp)
    sheets.append(side_by_side({"Out of focus": frame, "Restored": sharp}))

truth = scene[views[-1]]
print(f"PSNR {psnr(frames[-1], truth):.1f} dB before, {psnr(sharp, truth):.1f} dB after")
there_and_back = sheets[1:] + sheets[-2:0:-1]
sheets[0].save("video.png", append_images=there_and_back, duration=120, compress_level=1)
