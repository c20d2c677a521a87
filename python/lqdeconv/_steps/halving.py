"""A frame as planes at half its size, with perhaps its first channel kept whole; and back."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.native import core
from .conversion import Units, write_through
from .frame import Frame

# Working values lie within the square root of the number of channels.
_LIMITS = (-2.0, 2.0)

Allocate = Callable[[tuple[int, ...]], Array]


class Halves(NamedTuple):
    """In the working units of what they were split from."""

    fine: Frame | None
    coarse: Frame
    units: Units
    further: Halves | None = None  # what `coarse` was split into

    @classmethod
    def of(
        cls, frame: Frame, units: Units, keeps_first: bool, allocate: Allocate, threads: int
    ) -> Halves:
        channels, depth, height, width = frame.pixels.shape
        fine = allocate((1, depth, height, width)) if keeps_first else None
        coarse = allocate((channels - keeps_first, depth, -(-height // 2), -(-width // 2)))
        matrix = np.ascontiguousarray(units.basis / units.scale)
        for z in range(depth):
            planes = None if fine is None else fine[:, z], coarse[:, z]
            core.split_frame(frame.pixels[:, z : z + 1], matrix, units.offsets, *planes, threads)
        return cls(
            None if fine is None else Frame(fine, _LIMITS), Frame.of(coarse, None, threads), units
        )

    def merge_into(self, out: Array, threads: int) -> None:
        basis, offsets, scale = self.units
        matrix = np.ascontiguousarray(basis.T * scale)

        def merge(to: Array) -> bool:
            fine, coarse = self.fine.pixels if self.fine else None, self.coarse.pixels
            planes = [
                (None if fine is None else fine[:, z], coarse[:, z]) for z in range(to.shape[1])
            ]
            return all(
                core.merge_frame(to[:, z : z + 1], matrix, offsets, *each, threads)
                for z, each in enumerate(planes)
            )

        write_through(out, merge)
