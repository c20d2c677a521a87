"""Warnings about a PSF that is likely to be a mistake."""

from __future__ import annotations

import functools
import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._base.checks import Array
from .._survey.blur import MOST_KEPT_TAPS, profile_along
from .axes import Axes

_LEAST_PEDESTAL = 0.1  # of the PSF's sum
_BLOCKS = {1: 9, 2: 5, 3: 3}  # along each axis, by the number of axes
_MOST_SAMPLES = 64  # along each axis, for the pedestal
_BODY = 0.05  # of the peak: what counts towards the width
_LEAST_SLIP = 1.75  # samples: nobody centres a spot better than to one
_MOST_CHANNELS = 4
_RECENTRE = "crop or pad it so that its middle is there"


def warn_of_mistakes(kernels: Sequence[Array], axes: Axes) -> None:
    """The kernels are as the user gave them, finite and not all zero."""
    found = (mistake for kernel in kernels if kernel.size > 1 for mistake in _of(kernel, axes))
    for mistake in dict.fromkeys(filter(None, found)):
        warnings.warn(mistake, stacklevel=2)


def _of(kernel: Array, axes: Axes) -> Iterable[str | None]:
    if kernel.size > MOST_KEPT_TAPS:
        return _in(kernel, axes)
    return _kept(kernel.astype(np.float64).tobytes(), kernel.shape, axes)


@functools.lru_cache(maxsize=8)
def _kept(taps: bytes, shape: tuple[int, ...], axes: Axes) -> tuple[str | None, ...]:
    return tuple(_in(np.frombuffer(taps).reshape(shape), axes))


def _in(kernel: Array, axes: Axes) -> Iterator[str | None]:
    weights = kernel.astype(np.float64)
    weights /= max(weights.max(), -weights.min())
    weights *= math.copysign(1, weights.sum())
    yield _one_for_each_colour(weights, axes)
    if level := _pedestal(weights):
        yield (
            f"psf stands on a flat pedestal that holds {min(level / weights.mean(), 1):.0%} of its "
            "sum, such as sky or a camera's offset; subtract that background"
        )
        weights = np.where(weights - level > _BODY * (weights.max() - level), weights - level, 0)
    np.abs(weights, out=weights)
    profiles = [profile_along(weights, axis) for axis in range(weights.ndim)]
    crests = [weights.max(tuple(set(range(weights.ndim)) - {axis})) for axis in range(weights.ndim)]
    misplaced = _wrapped(profiles) or _off_centre(profiles, crests) or _slipped(weights, crests)
    yield misplaced or _too_wide(crests, axes)
    yield _channels_for_planes(crests[0], axes)


def _pedestal(weights: Array) -> float:
    """The level of a floor under the PSF, or 0. Unlike a floor, real wings keep falling."""
    steps = tuple(slice(None, None, -(-n // _MOST_SAMPLES)) for n in weights.shape)
    sample = weights[steps].squeeze()
    least = _LEAST_PEDESTAL * weights.mean()
    if max(weights.shape) < 7 or np.count_nonzero(sample > least) < 0.6 * sample.size:
        return 0.0
    edges = [np.linspace(0, n, min(n, _BLOCKS[sample.ndim]) + 1).round() for n in sample.shape]
    sides = [[slice(int(a), int(b)) for a, b in itertools.pairwise(each)] for each in edges]
    blocks = [np.sort(sample[block], axis=None) for block in itertools.product(*sides)]
    medians = sorted(float(block[len(block) // 2]) for block in blocks)
    level = medians[2 * len(medians) // 5]
    if level < least or weights.max() < 1.5 * level:
        return 0.0
    # Neighbours' differences would take a smooth slope for noise.
    order = min(4, max(sample.shape) - 1)
    ripple = np.abs(np.diff(sample, order, int(np.argmax(sample.shape))))
    noise = 3 * float(np.quantile(ripple, 0.25)) / math.sqrt(math.comb(2 * order, order))
    slack = 0.08 * level + 3 * noise * math.sqrt(len(blocks) / sample.size)
    is_flat = level - medians[0] < min(slack, 0.5 * level)
    return level if is_flat and weights.max() > level + 8 * noise else 0.0


def _wrapped(profiles: list[Array]) -> str | None:
    long = [profile for profile in profiles if len(profile) > 2]
    about_centre = about_corner = 0.0
    for profile in long:
        size, places = len(profile), np.arange(len(profile))
        about_centre += float(profile @ (places - size // 2) ** 2)
        about_corner += float(profile @ np.minimum(places, size - places) ** 2)
    if about_corner >= 0.4 * about_centre:  # a thin ring gives 0.45
        return None
    # A decay from lag 0 is also near a corner, but does not come back in at the far end.
    if len(long) == 1:
        line, quarter = long[0], max(1, len(long[0]) // 4)
        if not line[: len(line) // 2].any():
            return None
        if line[-quarter:].sum() < line[-2 * quarter : -quarter].sum() + 0.01:
            return None
    elif all(profile[0] + profile[-1] < 0.02 for profile in long):
        return None
    return (
        "psf has its weight in the corners, as if wrapped for an FFT, but its centre is taken "
        "to be at index n // 2; pass np.fft.fftshift(psf)"
    )


def _off_centre(profiles: list[Array], crests: list[Array]) -> str | None:
    is_line = sum(len(profile) > 1 for profile in profiles) == 1
    for axis, (profile, crest) in enumerate(zip(profiles, crests, strict=True)):
        size, centre = len(profile), len(profile) // 2
        places = np.arange(size) - centre
        shift = float(profile @ places)
        width = math.sqrt(profile @ (places - shift) ** 2)
        # Measured camera shakes are off by up to a sixth of their side.
        share = max(1.0, 0.15 * size) if is_line else max(3.0, 0.2 * size)
        far = min(share, max(5.0, 2 * width))
        # Zeros up to the centre are how a one-sided response is rightly given.
        one_sided = not profile[:centre].any() or not profile[centre + 1 :].any()
        starts_at_centre = one_sided and (is_line or profile[centre - 1 : centre + 2].any())
        if abs(shift) <= far or starts_at_centre or crest[centre] > 0.9 * crest.max():
            continue
        cure = _RECENTRE
        if is_line and shift < 0:
            cure = "if its first value is at lag 0, pass lq.psf.causal(psf); else centre it"
        return _shifted(shift, axis, cure)
    return None


def _shifted(shift: float, axis: int, cure: str) -> str:
    return (
        f"psf is off centre by {shift:+.1f} samples along its axis {axis}, which shifts the "
        f"result, since its centre is taken to be at index n // 2; {cure}"
    )


def _offset(profile: Array) -> float:
    return float(np.average(np.arange(len(profile)), weights=profile)) - len(profile) // 2


def _slipped(weights: Array, crests: list[Array]) -> str | None:
    """A round spot has a plain middle, unlike a shake, so a few samples off are a mistake."""
    tops = np.array([_offset(crest > 0.9 * crest.max()) for crest in crests])
    if sum(side > 1 for side in weights.shape) < 2 or np.abs(tops).max() < _LEAST_SLIP:
        return None
    # Without the haze, which fills every plane of a widefield PSF wherever its focus is.
    body = np.maximum(weights - _BODY * weights.max(), 0)
    if np.count_nonzero(body) == 1:  # a shift, and meant as one
        return None
    shifts = np.array([_offset(profile_along(body, axis)) for axis in range(body.ndim)])
    agreed = np.minimum(np.abs(shifts), tops * np.sign(shifts))
    axis = int(np.argmax(agreed))
    if agreed[axis] < _LEAST_SLIP or not _is_round(body, shifts):
        return None
    # A shake may rest on one spot and leave a faint trail, which holds its middle at the centre.
    if body.ndim == 2 and _offset(profile_along(weights, axis)) / shifts[axis] < 0.5:
        return None
    return _shifted(shifts[axis], axis, _RECENTRE)


def _is_round(body: Array, shifts: Array) -> bool:
    """Whether it is its own mirror image about its middle, and no streak across the plane."""
    doubled = np.rint(2 * (shifts + np.array(body.shape) // 2)).astype(int)
    # The part that the mirror image also covers.
    spans = zip(doubled, body.shape, strict=True)
    both = body[tuple(slice(max(0, end - side + 1), end + 1) for end, side in spans)]
    if np.minimum(both, np.flip(both)).sum() < 0.7 * body.sum():
        return False
    plane = body.reshape(-1, *body.shape[-2:]).sum(axis=0)
    spread = np.cov(np.indices(plane.shape).reshape(2, -1), aweights=plane.ravel(), bias=True)
    narrow, wide = np.linalg.eigvalsh(spread) + 1 / 12  # a sample's own width
    return bool(narrow > 0.3 * wide)


def _extent(crest: Array) -> int:
    body = np.flatnonzero(crest > _BODY * crest.max())
    return int(body[-1] - body[0]) + 1


def _too_wide(crests: list[Array], axes: Axes) -> str | None:
    # Not along z: a microscope's PSF is often deeper than the stack.
    for crest, length in zip(crests[::-1], axes.frame[:0:-1], strict=False):
        if _extent(crest) > length > 1:
            cure = "check that its size is in pixels, and the image's axes and channel_axis"
            if axes.ndim == 1:
                cure = "it acts along the last axis: for signals in columns, pass channel_axis=-1"
            return f"psf is wider than the image, which has only {length} samples that way; {cure}"
    return None


def _channels_for_planes(crest: Array, axes: Axes) -> str | None:
    """ImageJ stores (z, channel, y, x). A thin stack alone has no longer axis that could be z."""
    if axes.ndim < 3 or axes.channel_axis is not None or not axes.stack:
        return None
    depth, before = axes.frame[0], axes.stack[-1]
    if not depth <= _MOST_CHANNELS < before or _extent(crest) < max(depth, 2):
        return None
    return (
        f"image {axes.shape} is taken as volumes of only {depth} plane(s), under a psf that is "
        f"{_extent(crest)} deep; if that axis holds channels and the {before} before it are the "
        f"planes, pass channel_axis={len(axes.shape) - 3}"
    )


def _one_for_each_colour(weights: Array, axes: Axes) -> str | None:
    if axes.ndim < 3 or axes.channel_axis is not None or not 1 < len(weights) == axes.frame[0] <= 4:
        return None
    # A thin volume's PSF is brightest in its middle plane; colours' PSFs each sum to the same.
    peaks, sums = weights.max(axis=(1, 2)), weights.sum(axis=(1, 2))
    in_focus = np.count_nonzero(peaks >= peaks[len(peaks) // 2]) == 1
    if in_focus and (np.allclose(weights, weights[::-1]) or np.ptp(sums) > 1e-6 * sums.max()):
        return None
    return (
        f"psf {weights.shape} on image {axes.shape} is taken as a volume, which mixes its "
        f"{len(weights)} planes; if they are colours, each with its PSF, pass channel_axis="
        f"{0 if len(axes.shape) == 3 else '-3 and a psf with as many axes as the image'}"
    )
