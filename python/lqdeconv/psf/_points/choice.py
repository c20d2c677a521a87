"""Which peaks are single points of light."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..._base.checks import Array
from .field import Field, Peaks, spread
from .spot import Spot, fitted

_MOST_TRIED, _ENOUGH = 1000, 150
_LEAST_SIGNIFICANCE = 8
# As shares of a point's height: the fit's residual, the scatter of the ground around it, and the
# light that a neighbour may put at one FWHM from it.
_WORST_MISFIT, _ROUGHEST_GROUND, _MOST_STRAY_LIGHT = 0.16, 0.16, 0.05
# The share of a point's light that is outside its two brightest rows, or columns, at least.
_LEAST_SKIRT = 0.025
# A point is clear at this many times the scatter of its ground.
_CLEAR = 50
# How far the logarithms of two points' widths may differ.
_ALIKE = 0.08
# The narrowest group is taken for the points if it has this much of the largest one's weight.
_QUORUM = 0.25
_TOO_FAINT = "too faint for their surroundings"


def point_sources(
    field: Field, peaks: Peaks, among: Array | bool = True
) -> tuple[list[Spot], Counter[str]]:
    """The points among some peaks, the clearest first; and how many were rejected, and why."""
    rejected: Counter[str] = Counter()
    spots: list[Spot] = []
    clarity: list[float] = []
    outshone_by = 0
    seen = np.zeros(field.values.shape, bool)
    for place in peaks.places[(peaks.significance > _LEAST_SIGNIFICANCE) & among]:
        if seen[tuple(place)]:
            continue
        if rejected.total() >= _MOST_TRIED or len(spots) >= _ENOUGH:
            break
        spot = fitted(field.values, peaks.smooth, place)
        if spot is None or spot.misfit > _WORST_MISFIT:
            rejected["not shaped like a point"] += 1
            outshone_by += not spots
        elif not seen[tuple(np.rint(spot.centre).astype(int))]:
            seen[spot.window(0.5, seen.shape)] = True
            roughness = _roughness(field, spot)
            if fault := _fault(field, spot, peaks, roughness):
                rejected[fault] += 1
            else:
                spots.append(spot)
                clarity.append(1 / max(roughness, 1e-9))
    if not spots:
        return [], rejected
    ranks = np.array(clarity)
    # A highest value that many pixels share is a ceiling, unless it is that of every point.
    capped = np.array([field.topmost[spot.window(0.5, seen.shape)].any() for spot in spots])
    if np.count_nonzero(field.topmost) > 2 and not capped.all():
        spots, ranks = [spots[i] for i in np.flatnonzero(~capped)], ranks[~capped]
    alike = _narrowest_group(np.log([spot.fwhm for spot in spots]), ranks)
    # Among many stronger shapes, as in a photograph, a few dim spots are there by chance.
    if outshone_by >= 5 and np.linalg.norm(ranks[alike]) < _CLEAR:
        return [], rejected + Counter({_TOO_FAINT: len(spots)})
    return [spots[i] for i in np.argsort(-ranks, kind="stable") if alike[i]], rejected


def wings(distances: Array) -> Array:
    """A generous guess at a point's light at distances in FWHM, as a share of its height."""
    return np.asarray((1 + 1.04 * distances**2) ** -3.0)


def neighbours(spot: Spot, peaks: Peaks, reach: Array) -> tuple[Array, Array]:
    """The places of other sources within reach, and their heights as shares of the spot's."""
    near = (np.abs(peaks.places - spot.centre) <= reach).all(axis=1)
    places, contrast = peaks.places[near], peaks.heights[near]
    offsets = (places - spot.centre) / spot.fwhm
    gaps = np.linalg.norm(offsets, axis=1)
    if not (gaps <= 0.75).any():
        return places, np.ones(len(places))
    heights = contrast / contrast[gaps <= 0.75].max()
    # Lesser peaks above and below a bead are its own.
    apart = (np.linalg.norm(offsets[:, -2:], axis=1) > 0.75) | ((gaps > 2.5) & (heights > 0.3))
    # So are faint rings, which are as bright on its other side.
    opposite = places.copy()
    opposite[:, -2:] = np.rint(2 * spot.centre - places)[:, -2:]
    opposite = opposite.clip(0, np.array(peaks.smooth.shape) - 1)
    lopsided = peaks.smooth[tuple(places.T)] - peaks.smooth[tuple(opposite.T)] > 0.7 * contrast
    others = apart & (lopsided | (heights > 0.1))
    return places[others], heights[others]


def _roughness(field: Field, spot: Spot) -> float:
    """The scatter of the ground around a spot, as a share of its height."""
    window = spot.window(3, field.values.shape)
    ring = field.values[window][(spot.distances(window) > 2) & ~field.missing[window]]
    return spread(ring) / spot.height if ring.size else np.inf


def _fault(field: Field, spot: Spot, peaks: Peaks, roughness: float) -> str | None:
    shape = field.values.shape
    window = spot.window(0.75, shape)
    light = field.values[window] - spot.ground
    core = spot.distances(window) <= max(0.5, 0.9 / spot.fwhm.max())
    # A point between pixels has up to 2**ndim equal ones.
    flat = np.count_nonzero(light > 0.97 * light.max())
    if flat > max(2 ** len(shape), 0.15 * np.count_nonzero(light > light.max() / 2)):
        return "saturated or flat-topped"
    if field.full_scale and field.topmost[window].any():
        return "saturated or flat-topped"
    if np.count_nonzero(field.missing[window][core]) > 0.1 * np.count_nonzero(core):
        return "on missing pixels"
    room = np.minimum(spot.centre, np.array(shape) - 1 - spot.centre) / spot.fwhm
    if (room < (0.75, 1.5, 1.5)[-len(shape) :]).any():
        return "too near the edge"
    if _is_too_sharp(field, spot):
        return "as sharp as hot pixels"
    if roughness > _ROUGHEST_GROUND:
        return _TOO_FAINT
    places, heights = neighbours(spot, peaks, 6 * spot.fwhm)
    gaps = np.linalg.norm((places - spot.centre) / spot.fwhm, axis=1) - 1
    if (heights * wings(gaps.clip(0))).sum() > _MOST_STRAY_LIGHT:
        return "too near another"
    return None


def _is_too_sharp(field: Field, spot: Spot) -> bool:
    """Whether it ends abruptly, as a clump of hot pixels does."""
    *plane, row, column = np.rint(spot.centre).astype(int)
    window = (slice(max(0, row - 2), row + 3), slice(max(0, column - 2), column + 3))
    light = field.values[(*plane, *window)] - spot.ground
    for profile in (light.sum(axis=0), light.sum(axis=1)):
        if profile.sum() - np.sort(profile)[-2:].sum() < _LEAST_SKIRT * profile.sum():
            return True
    return False


def _narrowest_group(widths: Array, clarity: Array) -> Array:
    """Points all have one width. Galaxies, blends and clumps are wider, each in its own way."""
    # Noise scatters the widths of faint spots, so those have little say and much leeway.
    weights = np.minimum(clarity / _CLEAR, 1) ** 2
    leeway = _ALIKE + 1.5 / clarity
    support = (np.abs(widths[:, None] - widths).max(axis=-1) < leeway) @ weights
    eligible = np.flatnonzero(support >= _QUORUM * support.max())
    middle = widths[eligible[(widths.mean(axis=1) + leeway)[eligible].argmin()]]
    for _ in range(3):  # From the group's narrow fringe to its middle.
        gaps = np.abs(widths - middle).max(axis=1) / leeway
        members = gaps <= max(1, gaps.min())
        middle = np.average(widths[members], axis=0, weights=weights[members])
    return np.asarray(members)
