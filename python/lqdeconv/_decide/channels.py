"""Which channels of a frame are restored together?

Those that show the same things guide each other. Those that do not would be blended.
"""

from __future__ import annotations

from .._steps.frame import Frame
from .._survey.blur import Blur
from .._survey.statistics import covariance_of

_RELATED = 0.3  # the correlation of two channels' differences: colours lie above, stains below
# Mixing channels spreads each one's holes to all. This is the share of the trusted values that
# must survive that: most do beside hot pixels, and none in a colour mosaic.
_SHARED_HOLES = 0.9


def are_joint(frame: Frame, blur: Blur) -> bool:
    trusted, (low, high) = frame.trusted, frame.limits
    if trusted is not None and trusted.all(axis=0).mean() <= _SHARED_HOLES * trusted.mean():
        return False
    if len(frame.pixels) == 1 or low == high:
        return True
    covariance = covariance_of(frame.pixels, frame.limits, blur).tolist()
    return not all(
        row[k] ** 2 < _RELATED**2 * row[c] * covariance[k][k]
        for c, row in enumerate(covariance)
        for k in range(c)
    )
