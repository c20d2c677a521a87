"""Stars that are drawn out towards the corners: measure a grid of PSFs from them, and use it."""

import numpy as np
from _drawing import side_by_side

import lqdeconv as lq

SIDE, SKY = 288, 100
random = np.random.default_rng(0)
places = np.mgrid[16:SIDE:32, 16:SIDE:32].reshape(2, -1).T + random.integers(-7, 8, (81, 2))
fluxes = 10 ** random.uniform(4, 4.8, len(places))
light = np.zeros((SIDE + 20, SIDE + 20))
offsets = np.moveaxis(np.mgrid[-10:11, -10:11], 0, -1)
for (row, column), flux in zip(places, fluxes, strict=True):
    outwards = (np.array([row, column]) - SIDE / 2) / (SIDE / 2)
    covariance = 1.4**2 * np.eye(2) + 3 * np.outer(outwards, outwards)
    star = np.exp(-np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=-1) / 2)
    light[row : row + 21, column : column + 21] += flux * star / star.sum()
frame = random.poisson(SKY + light[10:-10, 10:-10]).astype(np.float32)

grid = lq.psf.from_points(frame, cells=3)
sharp = lq.deconvolve(frame, grid)

around = [np.s_[row - 1 : row + 2, column - 1 : column + 2] for row, column in places]
before, after = (
    np.median([(image[core] - SKY).sum() for core in around] / fluxes) for image in (frame, sharp)
)
print(f"Light in a star's middle 3 x 3 pixels: {before:.0%} before, {after:.0%} after")
corner = np.s_[:128, :128]
panels = {"One corner": frame[corner], "Restored": sharp[corner]}
stretched = {caption: np.arcsinh((image - SKY) / 150) for caption, image in panels.items()}
side_by_side(stretched, white=4, zoom=3).save("star_field.png")
