"""`--psf points` for a file that is never in memory whole."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._calls.tiled.sample import Window
from ..._files import Array
from ..._files.regions.base import Source
from ...psf import Grid
from ..options.matched import Kernel, MatchedPsf
from .tile_io import FrameInFile

_MOST_PIXELS = 1 << 22
# The search takes about 40 bytes for each value, and may have a quarter of the limit.
_LIMIT_PER_VALUE = 160
_MOST_WINDOWS = 9


def with_measured_kernels(
    psf: MatchedPsf, source: Source, mask: Array | None, limit: int
) -> MatchedPsf:
    """One kernel for each channel, from the first window of its first frame that has points."""
    if psf.measure is None:
        return psf
    layout = psf.layout
    kernels: list[Kernel] = []
    trusted = None if mask is None else layout.broadcast_mask(mask)
    shape = (1, *(layout.shape[axis] for axis in layout.spatial))[-3:]
    room = min(_MOST_PIXELS, limit // (_LIMIT_PER_VALUE * layout.length("S")))
    for index, channel in layout.frames():
        if channel < len(kernels):
            continue
        frame, errors = FrameInFile(source, layout, index, trusted), []
        for window in itertools.islice(_windows(shape, room), _MOST_WINDOWS):
            pixels = np.moveaxis(frame.read(window), 0, -1)
            try:
                kernels.append(psf.measure(pixels if len(layout.spatial) == 3 else pixels[0], None))
                break
            except ValueError as error:
                errors.append(error)
        else:
            raise errors[0]
        if isinstance(kernels[-1], Grid) and math.prod(shape) > room:
            raise ValueError(
                "a grid of PSFs cannot be measured in tiles; write it with estimate-psf --points "
                "--cells, and pass that file as --psf"
            )
    return MatchedPsf(layout, kernels)


def _windows(shape: tuple[int, ...], room: int) -> Iterator[Window]:
    """Windows of up to `room` pixels: the middle one, then those that lie around it."""
    sides = list(shape)
    while math.prod(sides) > max(room, 1):
        sides[sides.index(max(sides))] = max(sides) * 7 // 8
    along = []
    for length, side in zip(shape, sides, strict=True):
        spare = length - side
        starts = dict.fromkeys([spare // 2, spare // 6, spare - spare // 6])
        along.append([slice(start, start + side) for start in starts])
    return itertools.product(*along)
