"""Point spread functions: of common blurs, of microscopes, and measured from stars or beads.

Each is a float64 array that sums to 1, with its centre at index ``n // 2``. Every axis has an odd
length unless another is asked for. Lengths are in pixels, but for those of a microscope. A `Grid`
holds several, for a blur that varies across the frame.
"""

from ._causal import causal
from ._grid import Grid
from ._microscope import confocal, widefield
from ._points import from_points
from ._shapes import airy, disk, gaussian, moffat, motion

__all__ = [
    "Grid",
    "airy",
    "causal",
    "confocal",
    "disk",
    "from_points",
    "gaussian",
    "moffat",
    "motion",
    "widefield",
]
