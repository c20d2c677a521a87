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
# The share of a channel's differences that are exactly 0, less the most that another has. Above
# it the channel is a mask, such as alpha: sharp and without noise, even if it follows the subject.
_FLATTER = 0.5


def groups_of(frame: Frame, blur: Blur) -> list[list[int]]:
    count, trusted, (low, high) = len(frame.pixels), frame.trusted, frame.limits
    if trusted is not None and trusted.all(axis=0).mean() <= _SHARED_HOLES * trusted.mean():
        return [[channel] for channel in range(count)]
    if count == 1 or low == high:
        return [list(range(count))]
    covariance, flat = covariance_of(frame.pixels, frame.limits, blur)

    def are_related(c: int, k: int) -> bool:
        if covariance[c][c] == covariance[k][k] == 0:  # the sample missed all that they show
            return True
        is_alike = covariance[c][k] ** 2 > _RELATED**2 * covariance[c][c] * covariance[k][k]
        return is_alike and abs(flat[c] - flat[k]) < _FLATTER

    groups: list[list[int]] = []
    for channel in range(count):
        related = [group for group in groups if any(are_related(channel, k) for k in group)]
        groups = [group for group in groups if group not in related]
        groups.append(sorted([channel, *(k for group in related for k in group)]))
    return sorted(groups)
