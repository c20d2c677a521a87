"""The trained stages for counted light: ADMM, with one split for K x and one for x."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._spectra import KNOTS, ROW_KNOTS, Array, spread
from ._trained import Advice, Weights, stage


def restore(
    weights: Weights,
    start: Array,
    seen: Array,
    transfer: Array,
    advice: Advice,
    schedule: Any,
    darkest: float,
    radius: float,
) -> Array:
    """A periodic (z, y, x) frame, in contrasts above its ground.

    `start` is the measurement where it was `seen`, and a guess elsewhere. `schedule` has the
    fields that are used below, each with a value for each stage. What is much wider than the
    PSF's `radius` passes the last solve unchanged.
    """
    shape, s, count = start.shape, schedule, len(advice.gates)
    most = 2 * max(radius, 1) * 2 * np.pi * np.hypot.outer(ROW_KNOTS, KNOTS)
    roots = (advice.doubt, *advice.penalties[:-1], np.minimum(advice.penalties[-1], most))
    doubt, *penalties = (spread(root, *shape[1:]) ** 2 for root in roots)
    along_z = 4 * np.sin(np.pi * np.fft.fftfreq(shape[0]))[:, None, None] ** 2

    def solve(data: Array, pull: Array, penalty: Array) -> tuple[Array, Array]:
        spectrum = (transfer.conj() + doubt) * np.fft.rfftn(data) + penalty * np.fft.rfftn(pull)
        spectrum /= np.abs(transfer) ** 2 + doubt + penalty
        x, blurred = np.fft.irfftn([spectrum, transfer * spectrum], shape, (1, 2, 3))
        return x, blurred

    data, a, b = start, np.zeros(shape), np.zeros(shape)
    x, blurred = solve(data, b, penalties[0] + s.first_axial[0] * along_z)
    for i in range(count):
        if i < count - 1:
            t = blurred
        variance = s.base[i] + s.gain[i] * t.clip(0)
        if i < count - 2:
            moved = seen * s.relaxation[i] * (start - t - a) / (1 + s.caution[i] * variance)
            data, a = t + a + (1 + s.data_dual[i]) * moved, -s.data_dual[i] * moved
        else:
            data = np.where(seen, start, t)
        bend = x - (np.roll(x, 1, 0) + np.roll(x, -1, 0)) / 2
        v = x + b - s.smoothing[i] * bend / (1 + bend**2 / (s.edge[i] ** 2 * variance))
        gates = advice.gates[i, None, : 2 * len(weights["analysis"][i])]
        planes = zip(v, np.sqrt(variance), strict=True)
        z = np.array([stage(weights, i, p[None], gates, noise=n)[0][0] for p, n in planes])
        z = np.maximum(z - s.cut[i] * np.sqrt(variance), s.floor[i])
        b = s.dual[i] * (v - z)
        pull = z - s.reflection[i] * (v - z)
        x, blurred = solve(data, pull, penalties[i + 1] + s.axial[i] * along_z)
    return np.asarray(np.maximum(x, min(s.floor[-1], darkest)))
