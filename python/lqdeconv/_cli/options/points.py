"""`--psf points`: the PSF of a frame's own stars or beads."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import lqdeconv as lq

from ..._files import Array, Picture
from ..pictures.frames import Layout, plane_count
from .matched import Kernel, MatchedPsf

# Fewer planes cannot show a bead's extent along Z.
_FEWEST_PLANES = 5


@dataclass(frozen=True)
class PointsPsf:
    size: int | None
    spacing: tuple[float, ...] | None = None
    cells: tuple[int, ...] | None = None

    def layout(self, picture: Picture) -> Layout:
        volume = len(self.spacing) > 2 if self.spacing else plane_count(picture) >= _FEWEST_PLANES
        return Layout.of(picture, 3 if volume else 2)

    def matched_to(self, picture: Picture) -> MatchedPsf:
        layout = self.layout(picture)
        return MatchedPsf(layout, [], partial(self.measure, layout))

    def measure(self, layout: Layout, pixels: Array, mask: Array | None) -> Kernel:
        if layout.channel_axis is not None and pixels.shape[-1] > 4:
            pixels = pixels.mean(axis=-1, keepdims=True)
            mask = None if mask is None else np.asarray(mask.all(axis=-1, keepdims=True))
        image = pixels if mask is None else np.ma.array(pixels, mask=~mask)
        if self.cells is None:
            return lq.psf.from_points(image, self.size)
        if len(self.cells) > len(layout.spatial):
            raise ValueError("cells are given along Z, but this is no Z stack; give ROWSxCOLUMNS")
        return lq.psf.from_points(image, self.size, cells=(1, *self.cells)[-len(layout.spatial) :])
