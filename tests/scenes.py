"""Scenes for the routes: photographs, skies and specimens, and cameras that spoil them."""

import functools
import io

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data

import lqdeconv as lq
from oracles import gaussian_psf, observe, shake_psf

LENS = gaussian_psf((13, 13), (1.6, 1.6))
BLURS = {"lens": LENS, "defocus": lq.psf.disk(4), "shake": shake_psf()}
SEEING = lq.psf.moffat(3.2)
STACK = gaussian_psf((9, 9, 9), (1.6, 1.3, 1.3))
READ_NOISE = 3


def routed(image, psf, method="fast", **options):
    """(result, the route that it took)"""
    plan = lq.Plan(np.shape(image), psf, method, **options)
    return plan(image), plan.last_report.route


def report_on(image, psf, method="fast", **options):
    plan = lq.Plan(np.shape(image), psf, method, **options)
    plan(image)
    return plan.last_report


@functools.cache
def picture(name="camera", side=160):
    """The middle of one of scikit-image's pictures at half size, read-only, in 0..1."""
    whole = getattr(data, name)() / 255
    halved = ndimage.uniform_filter(whole, 2, axes=(0, 1))[1::2, 1::2]
    top, left = (max(size - side, 0) // 2 for size in halved.shape[:2])
    middle = halved[top : top + side, left : left + side]
    middle.flags.writeable = False
    return middle


def as_bytes(image):
    return np.round(255 * np.clip(image, 0, 1)).astype(np.uint8)


def jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(as_bytes(image)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file)) / 255


def lettering(height, width, seed=0):
    """True on lines of seven-segment figures, in strokes two pixels thick."""
    rng, ink = np.random.default_rng(seed), np.zeros((height, width), bool)
    strokes = [np.s_[y : y + 2, :7] for y in (0, 5, 10)]
    strokes += [np.s_[y : y + 7, x : x + 2] for y in (0, 5) for x in (0, 5)]
    for top in range(0, height - 11, 20):
        for left in range(0, width - 6, 10):
            for stroke in rng.choice(7, 4, replace=False):
                ink[top:, left:][strokes[stroke]] = True
    return ink


def exposed(sharp, psf, seed=0):
    """(truth, observed) in photons, with their own noise and the camera's."""
    rng = np.random.default_rng(seed)
    truth, light = observe(sharp, psf, 0)
    return truth, rng.poisson(light.clip(0)) + rng.normal(0, READ_NOISE, light.shape)


def star_field(fluxes, sky=200, seed=0, pitch=24):
    """(truth, observed, places), with a star for each of a square table of fluxes."""
    rng = np.random.default_rng(seed)
    places = pitch * (np.indices(np.shape(fluxes)) + 1) + rng.integers(
        -2, 3, (2, *np.shape(fluxes))
    )
    sharp = np.zeros(pitch * (np.array(np.shape(fluxes)) + 1))
    sharp[tuple(places)] = fluxes
    sharp = np.pad(sharp, [(n // 2, n // 2) for n in SEEING.shape]) + sky
    return *exposed(sharp, SEEING, seed), places


def stars(seed=0, side=5):
    """(truth, observed) of stars from faint to bright."""
    fluxes = np.geomspace(1e3, 1e5, side * side)
    return star_field(np.random.default_rng(seed).permutation(fluxes).reshape(side, -1), seed=seed)[
        :2
    ]


def fluorescence(shape, psf, peak=600, kind="fibres", seed=0):
    """(truth, observed) of glowing things on a dim ground, with any number of axes."""
    rng, padded = np.random.default_rng(seed), tuple(np.add(shape, psf.shape) - 1)
    if kind == "spots":
        glow = ndimage.gaussian_filter(1.0 * (rng.random(padded) < 0.02 / 3 ** len(shape)), 0.8)
    else:
        waves = ndimage.gaussian_filter(rng.normal(size=padded), 8, mode="wrap")
        waves = (waves - waves.mean()) / waves.std()
        glow = 1.0 * (waves > 1) if kind == "cells" else np.exp(-(((waves - 0.7) / 0.1) ** 2))
    return exposed(peak * (glow / observe(glow, psf, 0)[1].max() + 0.02), psf, seed)


def tomogram(noise=20):
    """(truth, observed) of solid shapes in air, in Hounsfield units, under constant noise."""
    z, y, x = np.ogrid[-1:1:36j, -1:1:64j, -1:1:64j]
    body = np.where(y**2 / 0.3 + x**2 / 0.45 < 1, 40.0, -1000) + 0 * z
    body[(y + 0.1) ** 2 + (x - 0.25) ** 2 + z**2 / 6 < 0.05] = -750
    body[(y - 0.25) ** 2 + (x + 0.2 + 0.1 * z) ** 2 < 0.02] = 900
    return observe(body, STACK, noise)


def varying_blur(sharp, first, last, ndim=2):
    """A Gaussian whose sigma runs from `first` to `last` along the second axis."""
    steps = np.linspace(first, last, 25)
    layers = np.array([ndimage.gaussian_filter(sharp, s, axes=range(ndim)) for s in steps])
    shares = (np.arange(sharp.shape[1]) + 0.5) / sharp.shape[1]
    nearest = np.rint(24 * shares).astype(int)
    return np.stack([layers[n, :, column] for column, n in enumerate(nearest)], axis=1)


def widening_stars(flux=6e4):
    """(observed, places, flux) on a sky of 200, with a sigma from 1 to 2 across the frame."""
    rng, sky = np.random.default_rng(0), np.zeros((192, 256))
    places = 32 * np.argwhere(np.ones((6, 8))) + 16 + rng.integers(-3, 4, (48, 2))
    sky[tuple(places.T)] = flux
    return rng.poisson(200 + varying_blur(sky, 1, 2)).astype(np.float32), places, flux
