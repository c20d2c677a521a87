"""The trained steps of "photograph" and "best". `weights` are the arrays of their .npz files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from . import _spectra
from ._spectra import KNOTS, ROW_KNOTS, Array, roughness, spread

Weights = Mapping[str, Array]

# The network only adds to a Wiener filter's penalty for the white noise that is plainly there.
# This is the least multiple of that, from the first solve to the last.
FLOORS = (0.04, 0.5)
# Logs of how far its noise level may lie below that white noise, and above all that the frame
# holds at middling frequencies.
LOGS_BELOW_WHITE, LOGS_ABOVE_MIDDLE = 0.7, 1.5
_WHITE = 23  # the feature that holds the log of the white noise


class Advice(NamedTuple):
    """What the survey tells the loop about one channel, in units of its contrast."""

    noise: float
    doubt: Array  # the square root of m, at the knots
    penalties: Array  # the square root of P N, for each solve
    gates: Array  # for each stage: the filters' scales, then the biases


def _silu(values: Array) -> Array:
    result: Array = values / (1 + np.exp(-values))
    return result


def plain_levels(features: Array) -> tuple[Array, Array]:
    """From (..., cell, feature): the logs of those two levels, which nothing trained has set."""
    rough, typical = roughness(ROW_KNOTS, KNOTS).ravel(), features[..., 1] + 0.5
    # Where the blur has deep dips, the share of the signal that they hold is no noise.
    depth = features[..., 11] - features[..., 9]
    signal = np.exp(features[..., 0] + depth) * (depth < -1.2)
    in_dips = np.log(np.maximum(np.exp(features[..., 2]) - signal, 1e-7))
    least = np.min([typical, in_dips, features[..., 6]], axis=0)[..., rough > 1]
    middle = np.minimum(typical, features[..., 7])[..., (rough > 0.5) & (rough < 4)]
    return np.sort(least)[..., least.shape[-1] // 10] / 2, middle.mean(axis=-1) / 2


def advise(
    weights: Weights, features: Sequence[Array], louder: float = 1.0, least: float = 0
) -> list[Advice]:
    """From each channel's features.

    The noise is taken to be `louder` times what it seems, and at least `least` contrasts.
    """

    def layer(name: str, values: Array) -> Array:
        result: Array = values @ weights[name][:, :-1].T + weights[name][:, -1]
        return result

    advice, lead = [], None
    for cells in (channel.reshape(-1, channel.shape[-1]) for channel in features):
        each = _silu(layer("second", _silu(layer("first", cells))))
        whole = _silu(layer("whole", (weights["rings"] @ each).ravel()))
        lead = whole if lead is None else lead
        whole = whole + _silu(layer("joined", np.concatenate([whole, lead])))
        each = _silu(each @ weights["third"].T + layer("context", whole))
        found = layer("cells", each).T, layer("levels", whole), layer("gates", whole)
        advice.append(_advice(weights, cells, *found, louder, least))
    return advice


def _advice(
    weights: Weights,
    features: Array,
    cells: Array,
    levels: Array,
    gates: Array,
    louder: float,
    least: float,
) -> Advice:
    bands = weights["bands"]
    stages, filters, _ = bands.shape
    white, middle = plain_levels(features)
    said = features[0, _WHITE] + levels[0]
    said = np.clip(said, white - LOGS_BELOW_WHITE, middle + LOGS_ABOVE_MIDDLE)
    sigma, white = np.maximum(np.exp([said, white]) * louder, least)
    shape, doubt = np.exp(cells[0].clip(-7, 9)), np.exp(cells[1].clip(-22, 3))
    rough = roughness(ROW_KNOTS, KNOTS).ravel()
    flat, steep = np.exp(levels[1:].clip(-20, 12)).reshape(2, -1, 1)
    flat[0] = 0  # the first solve has no z, and must keep the mean
    exponents = np.array([[1.8]] + [[1.4]] * stages)
    penalties = shape * (sigma / 0.1) ** exponents * np.exp(cells[2:].clip(-10, 10))
    penalties *= flat + steep * rough
    penalties += np.outer(
        np.geomspace(*FLOORS, stages + 1), weights.get("floor", 1) * white**2 * rough
    )

    # The error that each solve leaves: the noise that it lets through, and what it misses.
    gains = np.exp(features[:, 9:12].T)[:, None]
    inverse = (gains + doubt + penalties[:-1]) ** -2.0
    noise = shape * sigma**2 * ((gains + doubt**2) * inverse).mean(axis=0)
    miss = (sigma / 0.1) ** 0.6 * penalties[:-1] ** 2 * inverse.mean(axis=0) / (rough + 0.3)
    of_noise, of_miss, biases = np.split(gates.reshape(stages, -1), [filters, 2 * filters], 1)
    error = np.exp(of_noise.clip(-20, 12)) * np.einsum("sfc,sc->sf", bands, noise)
    error += np.exp(of_miss.clip(-20, 12)) * np.einsum("sfc,sc->sf", bands, miss)

    roots = np.sqrt([doubt, *penalties]).reshape(-1, len(ROW_KNOTS), len(KNOTS))
    # On the first and last columns, a row and its mirror image are the same frequency.
    ends = roots[..., [0, -1]]
    roots[..., [0, -1]] = (ends + np.roll(ends[:, ::-1], 1, axis=1)) / 2
    return Advice(sigma, roots[0], roots[1:], np.hstack([(error + 1e-10) ** -0.5, biases]))


def stage(
    weights: Weights,
    index: int,
    x: Array,
    gates: Array,
    state: Array | None = None,
    noise: Array | None = None,
) -> tuple[Array, Array | None]:
    """z = x - G'(c / (1 + v^4)) with c = F x, for periodic (channel, y, x) planes.

    `gates` has a row for each channel. The first channel guides the others. The larger stages
    also return their hidden features, as (channel, row, column, feature), for the next one. The
    thresholds follow `noise`, a (y, x) plane, as it is near the middle of each patch.
    """
    names = {"analysis", "synthesis", "down", "guide", "around", "up", "own", "carry", "shifts"}
    w = {name: weights[name][index] for name in names & weights.keys()}
    filters, (channels, height, width) = len(w["analysis"]), x.shape
    size = round(filters**0.5)
    stride = size // 2
    # Patches start every `stride` pixels, and two of them cover each pixel along each axis.
    starts = [np.arange(-stride, n + 1, stride) - w["shifts"] for n in (height, width)]
    rows, columns = (start[:, None] + np.arange(size) for start in starts)
    rows, columns = np.broadcast_arrays(rows[:, None, :, None], columns[None, :, None, :])
    patches = x[:, rows % height, columns % width].reshape(channels, *rows.shape[:2], -1)
    scale, bias, hidden_bias = np.split(gates[:, None, None], [filters, 2 * filters], -1)
    c = patches @ w["analysis"].T
    u = np.abs(c) * scale
    if noise is not None:
        u /= noise[rows[..., 1, 1] % height, columns[..., 1, 1] % width, None]
    if "around" in w:
        h = u / (1 + u / 4) @ w["down"].T + hidden_bias
        h += 0 if state is None else w["carry"] * state
    else:
        h = u @ w["down"].T + bias
    h[1:] += w["guide"] * h[0].clip(0)
    v = h = h.clip(0)
    if "around" in w:
        padded = np.pad(h, [(0, 0), (1, 1), (1, 1), (0, 0)], "edge")
        near = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), (1, 2))
        state = (h + np.tensordot(near, w["around"], ((3, 4, 5), (1, 2, 3)))).clip(0)
        v = (state @ w["up"].T + w["own"] * u + bias).clip(0)
    dropped = (c / (1 + v**4) @ w["synthesis"]).reshape(channels, *rows.shape)
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    places = (rows * width + columns)[inside]
    back = [np.bincount(places, each[inside]).reshape(height, width) for each in dropped]
    return x - np.array(back), state


def restore(weights: Weights, y: Array, transfer: Array, advice: Sequence[Advice]) -> Array:
    """Periodic (channel, y, x) planes, each in units of its contrast.

    Each solve is x = ((K' + m) y + P N z) / (|K|^2 + m + P N).
    """
    shape, state = y.shape[1:], None
    doubt = np.array([spread(each.doubt, *shape) for each in advice]) ** 2
    data, power = (transfer.conj() + doubt) * np.fft.rfft2(y), np.abs(transfer) ** 2 + doubt
    x = np.zeros_like(y)
    for i in range(len(advice[0].penalties)):
        if i:
            x, state = stage(weights, i - 1, x, np.array([a.gates[i - 1] for a in advice]), state)
        penalty = np.array([spread(each.penalties[i], *shape) for each in advice]) ** 2
        x = np.fft.irfft2((data + penalty * np.fft.rfft2(x)) / (power + penalty), shape)
    return x


def deconvolve(
    weights: Weights,
    image: Array,
    psf: Array,
    blocks: Array,
    tiles: Array,
    window: tuple[int, int],
    scarcity: float,
) -> Array:
    """All of it, for a periodic grey image that is sampled at these (piece, zyx) corners."""
    samples = [
        np.array([image[y : y + height + 2, x : x + width + 2] for _, y, x in corners])
        for corners, (height, width) in ((blocks, (_spectra.BLOCK,) * 2), (tiles, window))
    ]
    contrast, blur = _spectra.contrast_of(samples[0]), _spectra.blur_cells(psf, window)
    features = _spectra.features(
        samples[0] / contrast, samples[1] / contrast, blur, scarcity, -1, 0.002
    )
    wrapped = np.zeros_like(image)
    wrapped[np.ix_(*(np.arange(n) - n // 2 for n in psf.shape))] = psf
    y = (image[None] - image.mean()) / contrast
    x = restore(weights, y, np.fft.rfft2(wrapped), advise(weights, [features]))
    return np.asarray(x[0] * contrast + image.mean())
