"""Keeps clipped lights and captions out of a solve, which would make them ring."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .._survey.blur import Blur
from .conversion import saturated
from .frame import Frame

_Changes = tuple[Array, Array]  # places in the flattened plane, and (place, channel) values


class Retouched(NamedTuple):
    frame: Frame  # with the glare and the captions painted over
    lights: _Changes
    overlays: _Changes
    light_count: int
    overlay_count: int

    def put_back(self, out: Array) -> None:
        """Into the restored frame: the lights as the points that they were, the rest as it came."""
        width = self.frame.pixels.shape[3]
        places, fluxes = self.lights
        places, which = np.unique(places, return_inverse=True)
        totals = np.zeros((len(places), len(out)))
        np.add.at(totals, which, fluxes)
        plane = np.moveaxis(out[:, 0], 0, -1)
        _put(plane, places, width, plane[np.divmod(places, width)] + totals)
        _put(plane, self.overlays[0], width, self.overlays[1])


def retouched(
    frame: Frame, blur: Blur, limits: Sequence[float], threads: int, *, leaves_lights: bool
) -> Retouched | None:
    low, high = frame.limits
    if frame.row_limits is None or low == high:
        return None
    if frame.shape[0] > 1:
        return _of_crops(frame, blur, limits, threads, leaves_lights)
    found = core.retouches(
        frame.pixels,
        frame.row_limits,
        low,
        high,
        _point_image(blur),
        limits,
        leaves_lights,
        threads,
    )
    if found is None:
        return None
    (places, values), lights, overlays, *counts = found

    def painted(pixels: Array) -> Array:
        copy = pixels.copy(order="K")
        _put(np.moveaxis(copy[:, 0], 0, -1), places, pixels.shape[3], values)
        return copy

    raw = None if frame.raw is None else painted(frame.raw)
    mended = replace(frame, pixels=painted(frame.pixels), raw=raw, row_limits=None)
    return Retouched(mended, lights, overlays, *counts)


def _of_crops(
    frame: Frame, blur: Blur, limits: Sequence[float], threads: int, leaves_lights: bool
) -> Retouched:
    """A sample is only surveyed, so nothing is kept to put back."""
    assert frame.row_limits is not None
    pixels, nothing = frame.pixels.copy(), (np.empty(0, int), np.empty((0, len(frame.pixels))))
    for z, rows in enumerate(np.split(frame.row_limits, frame.shape[0])):
        crop = Frame(pixels[:, z : z + 1], frame.limits, row_limits=rows)
        if found := retouched(crop, blur, limits, threads, leaves_lights=leaves_lights):
            crop.pixels[...] = found.frame.pixels
    return Retouched(replace(frame, pixels=pixels, row_limits=None), nothing, nothing, 0, 0)


def _put(plane: Array, places: Array, width: int, values: Array) -> None:
    plane[np.divmod(places, width)] = saturated(values, plane.dtype)


@functools.lru_cache(maxsize=16)
def _point_image(blur: Blur) -> core.PointImage:
    return core.PointImage(np.ascontiguousarray(blur.taps[0]))
