"""The line that says what was done to a picture, and what the user may want to change."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from ..._calls.report import Report, of_frames
from ..._decide.presets import PRESETS
from ..._files import Picture
from ..._files.depth import Clipped, finite_range, measured_values
from .runner import Summary

# Fractions of all values, above which the line remarks on them.
_MANY_CLIPPED = 0.01
_MANY_HIGHLIGHTS = 0.005


def restoration_summary(
    highlights: float,
    *,
    method: str,
    noise: float | None,
    decided: Sequence[Report],
    clipped: Sequence[Clipped],
    size: int,
    may_suggest_robust: bool,
) -> Summary:
    suggest_robust = may_suggest_robust and method != "robust" and highlights > _MANY_HIGHLIGHTS
    count = sum(each.values for each in clipped)
    clipped_fraction, remarks = count / size, []
    if clipped_fraction > _MANY_CLIPPED:
        remarks.append(f"{clipped_fraction:.1%} of output values clipped (--depth 32 keeps them)")
    elif any(each.dims_a_spot for each in clipped):
        remarks.append(f"{count} output value(s) clipped, dimming a spot (--depth 32 keeps them)")
    if suggest_robust:
        remarks.append(f"{highlights:.1%} of the input is clipped highlights: try --method robust")
    report = replace(of_frames(decided), noise=noise) if decided and noise is not None else None
    fields = {
        "noise": noise,
        "method": method,
        "route": method,
        "clipped_output": clipped_fraction,
        "clipped_highlights": highlights,
        "suggested_method": "robust" if suggest_robust else None,
    }
    if report is None:
        level = "" if noise is None else f"noise {noise:.3g}, "
        return Summary(f"{level}method {method}", fields, remarks)
    # A method that was put together from flags is known by its label.
    report = report if method in PRESETS else replace(report, route=method)
    return Summary(f"{report}, method {method}", fields | asdict(report), remarks)


def clipped_highlights(picture: Picture) -> float:
    """The fraction of values at the top of a sensor's range, such as 255, 4095 or 1.0."""
    low, high = finite_range(measured_values(picture))
    full_scales = [1.0] if picture.pixels.dtype.kind == "f" else []
    full_scales += [2.0**bits - 1 for bits in (8, 10, 12, 14, 15, 16)]
    at_full_scale = any(0.99 * top <= high <= top for top in full_scales)
    if low == high or not at_full_scale or picture.colour == "cmyk":
        return 0.0
    return int(np.count_nonzero(picture.pixels == high)) / picture.pixels.size
