"""Cut the points out, line them up and average them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._base.checks import Array
from .choice import neighbours, wings
from .field import Field, Peaks, spread
from .spot import Spot

# How far a cut-out reaches, in FWHM. In a stack it is wider, for the cone of light.
_REACH = {2: (4.5, 4.5), 3: (4, 10, 10)}
# The share of a cut-out that is taken for ground; and a cone's slope, in FWHM across and along.
_RIM, _CONE_SLOPE = {2: 0.45, 3: 0.2}, 5
_MOST_POINTS, _MOST_VALUES = 100, 3_000_000
# The share by which real points differ. It keeps the brightest from having all the say.
_VARIATION = 0.05
# In standard deviations.
_OUTLIER, _SEEN = 4, 3
_SMOOTHING = (1, 2, 4)
_MARGIN = 3
# So many points must show a lopsided wing for it to be believed.
_WITNESSES = 5


def averaged(
    field: Field, points: Sequence[Spot], peaks: Peaks, shape: tuple[int, ...] | None
) -> Array:
    """The points' common shape, with odd sides, out to `shape` or further if the image allows."""
    fwhm = np.median([point.fwhm for point in points], axis=0)
    wanted = np.maximum(np.ceil(fwhm * _REACH[len(fwhm)]), np.array(shape or 0) // 2).clip(2)
    centres = np.array([point.centre for point in points])
    room = np.maximum(centres, np.array(field.values.shape) - 1 - centres).max(axis=0)
    reach = np.minimum(wanted, room).astype(int)
    count = int(np.clip(_MOST_VALUES // math.prod(2 * reach + 1), 3, _MOST_POINTS))
    cuts = [_cut_out(field, point, peaks, reach) for point in points[:count]]
    stamps, weights = (np.array(each) for each in zip(*cuts, strict=True))

    typical = _weighted_median(stamps, _softened(weights, stamps.mean(axis=0), 0.2))
    weights = _softened(weights, typical, _VARIATION)
    weights[(stamps - typical) ** 2 * weights > _OUTLIER**2] = 0
    total = weights.sum(axis=0)
    light = _without_noise((weights * stamps).sum(axis=0) / np.where(total, total, 1), total)
    confirmed = total**2 > _WITNESSES * (weights**2).sum(axis=0)
    return np.where(confirmed, light, np.minimum(light, _plausible(light, fwhm)))


def _cut_out(field: Field, point: Spot, peaks: Peaks, reach: Array) -> tuple[Array, Array]:
    """A point, centred, on zero and with unit flux; and one over each pixel's variance."""
    from scipy.interpolate import make_interp_spline

    nearest = np.rint(point.centre).astype(int)
    axes = [np.arange(-far - _MARGIN, far + _MARGIN + 1) for far in reach]
    places = [axis + at for axis, at in zip(axes, nearest, strict=True)]
    held = [at.clip(0, length - 1) for at, length in zip(places, field.values.shape, strict=True)]
    light = field.values[np.ix_(*held)].astype(np.float64)
    grid = np.ix_(*places)

    def distances(centre: Array) -> Array:
        squares = (((g - c) / w) ** 2 for g, c, w in zip(grid, centre, point.fwhm, strict=True))
        return np.asarray(np.sqrt(sum(squares)))

    own = distances(point.centre)
    in_frame = np.ones(light.shape, bool)
    for at, kept in zip(grid, np.ix_(*held), strict=True):
        in_frame &= at == kept
    # The few missing pixels in the core were filled in well enough.
    usable = in_frame & (~field.missing[np.ix_(*held)] | (own < 1.5))
    stray = np.zeros(light.shape)
    others, heights = neighbours(point, peaks, reach + 2 * point.fwhm)
    for place, height in zip(others[:50], heights, strict=False):
        stray += height * point.height * wings(distances(place))

    ground, scatter = _ground(light, usable, stray, reach, point)
    light -= ground
    usable &= (stray < np.maximum(scatter, 0.1 * point.height * wings(own))) | (own < 1.5)
    # Unlike noise, stray light adds up over all the pixels that it covers.
    variance = max(scatter, field.noise) ** 2 + np.where(own < 1.5, 1, 4**light.ndim) * stray**2
    for axis, (far, shift) in enumerate(zip(reach, point.centre - nearest, strict=True)):
        # A spline would ring where a point is only a plane or so deep.
        degree = 5 if point.fwhm[axis] > 1.5 else 1 if axis < light.ndim - 2 else 3
        spline = make_interp_spline(axes[axis], light, degree, axis=axis)
        light = spline(np.arange(-far, far + 1) + shift)
    inner = (slice(_MARGIN, -_MARGIN),) * light.ndim
    flux = point.height * math.prod(point.fwhm)
    return light / flux, (usable * flux**2 / variance)[inner]


def _ground(
    light: Array, usable: Array, stray: Array, reach: Array, point: Spot
) -> tuple[Array, float]:
    """A tilted plane through the rim of a cut-out, and the rim's scatter about it."""
    offsets = np.indices(light.shape) - (reach + _MARGIN).reshape(-1, *[1] * light.ndim)
    outwards = np.hypot(offsets[-2] / point.fwhm[-2], offsets[-1] / point.fwhm[-1])
    if light.ndim == 3:  # Only what lies outside the cone of light is ground.
        outwards -= _CONE_SLOPE * np.abs(offsets[0]) / point.fwhm[0]
    rim = usable & (outwards >= np.quantile(outwards[usable], 1 - _RIM[light.ndim]))
    rim &= stray <= np.quantile(stray[rim], 0.75)
    terms = np.stack([np.ones(light.shape), *offsets], axis=-1)
    every = np.count_nonzero(rim) // 20_000 | 1
    known, values = terms[rim][::every], light[rim][::every]
    residual = values - np.median(values)
    for _ in range(3):
        kept = np.abs(residual - np.median(residual)) <= 3 * spread(residual) + 1e-9
        plane = np.linalg.lstsq(known[kept], values[kept], rcond=None)[0]
        residual = values - known @ plane
    return terms @ plane, spread(residual)


def _softened(weights: Array, light: Array, share: float) -> Array:
    """The weights, with a share of the light added to each error."""
    return np.asarray(weights / (1 + weights * (share * light) ** 2))


def _weighted_median(stamps: Array, weights: Array) -> Array:
    order = np.argsort(stamps, axis=0)
    below = np.cumsum(np.take_along_axis(weights, order, 0), axis=0)
    middle = np.argmax(below >= below[-1] / 2, axis=0)[None]
    return np.asarray(np.take_along_axis(stamps, np.take_along_axis(order, middle, 0), 0)[0])


def _without_noise(light: Array, weights: Array) -> Array:
    """Smooth the faint parts until they stand out from the noise. What never does is zero.

    Cutting off the negative values instead would leave a pedestal.
    """
    from scipy import ndimage

    seen = light * np.sqrt(weights) > _SEEN
    result = np.where(seen, light, 0)
    for sigma in _SMOOTHING:
        faint = np.where(seen, 0, weights)
        total = ndimage.gaussian_filter(faint, sigma, mode="constant")
        mean = ndimage.gaussian_filter(faint * light, sigma, mode="constant") / (total + 1e-300)
        pixels = (2 * math.sqrt(math.pi) * sigma) ** light.ndim
        scores = mean * np.sqrt(total * pixels)
        # Smoothing does less against a camera's stripes. Negative values show how much is left.
        dips = scores[scores < 0]
        left = max(1.0, math.sqrt(np.mean(dips**2))) if dips.size else 1.0
        found = ~seen & (scores > _SEEN * left)
        result[found] = mean[found]
        seen |= found
    # Islands are noise or other sources, but dark rings may part the point's own from it.
    labels = ndimage.label(ndimage.binary_dilation(seen))[0]
    return np.where(labels == labels[tuple(n // 2 for n in light.shape)], result, 0)


def _plausible(light: Array, fwhm: Array) -> Array:
    """A bound on the far wings. Light that has no match on the other side is the ground's."""
    from scipy import ndimage

    offsets = np.moveaxis(np.indices(light.shape), 0, -1) - np.array(light.shape) // 2
    distances = np.linalg.norm(offsets / fwhm, axis=-1)
    mirrored = np.maximum(np.flip(light), np.flip(light, (-2, -1)))
    bound = 2 * ndimage.uniform_filter(mirrored, 3).clip(0) + light.max() * wings(distances)
    return np.where(distances > 2, np.maximum(bound, 2 * mirrored), np.inf)
