"""The papers' algorithm in plain NumPy: to read beside them, to test against and to race.

Nothing here uses the compiled extension or the rest of the package.
"""

from ._algorithm import deconvolve
from ._rules import mixed_threshold, threshold

__all__ = ["deconvolve", "mixed_threshold", "threshold"]
