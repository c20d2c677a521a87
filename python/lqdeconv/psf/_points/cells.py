"""The points that show the PSF of each cell of a frame."""

from __future__ import annotations

import math

import numpy as np

from .choice import point_sources
from .field import Field, Peaks
from .spot import Spot

_ENOUGH = 3  # points; with fewer, a cell looks further
_WIDENING = 1.4


def points_by_cell(
    field: Field, peaks: Peaks, cells: tuple[int, ...]
) -> tuple[list[list[Spot]], int]:
    """Each cell's points, and how many there are in all. No cell has any if those are too few."""
    if math.prod(cells) > len(peaks.places):
        return [], 0
    in_cells = (peaks.places + 0.5) / field.values.shape * cells
    each, found = [], set[tuple[float, ...]]()
    for cell in np.ndindex(cells):
        distances, reach = np.abs(in_cells - np.add(cell, 0.5)).max(axis=1), 0.5
        while True:
            points = point_sources(field, peaks, distances <= reach)[0]
            if len(points) >= _ENOUGH or reach >= distances.max():
                break
            reach *= _WIDENING
        each.append(points)
        found |= {tuple(point.centre) for point in points}
    return each if all(each) and len(found) >= len(each) else [], len(found)
