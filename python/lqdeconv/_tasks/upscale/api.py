"""Super-resolution by a whole factor."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..._base import checks as check
from ..._base.checks import Array
from ..._base.machine import require_memory
from ..._base.native import core
from ..._base.threads import thread_count
from ..._calls.axes import Axes
from ..._calls.progress import Callback, Reporter
from ..._calls.psf_warnings import warn_of_mistakes
from ..._calls.recipe import Recipe
from ..._calls.setup import range_of, result_dtype
from ..._decide.presets import resolve
from ..._fourier import padded_shape
from ..._fourier.sampled import SampledFourier
from ..._methods import Method
from ..._methods.splitting import HalfQuadratic, SplitBregman
from ..._steps import border, conversion
from ..._steps.frame import Frame
from ..._steps.problem import Problem
from ..._survey.blur import Blur
from .enlarging import PATCHES, Enlarging
from .sampling import block_blur, coarse_taps, noise_of_samples

_MOST_FACTOR = 64
_PLANES = 12  # of the fine grid, that the solve keeps for each channel


def upscale(
    image: ArrayLike,
    factor: int,
    psf: ArrayLike | None = None,
    *,
    method: str | Method = "fast",
    noise: float | None = None,
    channel_axis: int | None = None,
    data_range: float | None = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Array:
    """Enlarge an image by a whole factor, undoing the blur that its pixels were sampled with.

    Each pixel of `image` becomes a square block, and is taken to be the blurred result at the
    centre of that block. So the result lines up with ordinary bicubic resizing.

    Parameters
    ----------
    image : array_like
        Grey or colour, or a stack of such frames, with two spatial axes. NaN, infinite and
        masked pixels are filled in from their neighbours first.
    factor : int
        From 1 to 64.
    psf : array_like, optional
        The whole blur, that of the pixels' area included, at the result's resolution. Its centre
        is at ``n // 2``, but an even side that is symmetric has it in the middle. The PSF is moved
        by half a pixel if need be. By default each pixel is the mean of its block.
    method : {"fast", "best", "tv", "tv-l1"}, HalfQuadratic or SplitBregman
        An object's data term is summed over the pixels of `image`, and its prior over the result's.
    noise, channel_axis, data_range, dtype, threads, callback
        As for `deconvolve`.

    Returns
    -------
    ndarray
        In the image's units. Integers are rounded and saturated; floats are not clipped.

    Examples
    --------
    >>> y, x = np.mgrid[:32, :32]
    >>> scene = np.sin(x / 2) * np.cos(y / 3)
    >>> small = scene.reshape(16, 2, 16, 2).mean(axis=(1, 3))
    >>> bool(np.abs(upscale(small, 2, noise=0) - scene).mean() < 0.03)
    True
    """
    pixels = check.real_array("image", image)
    factor = check.integer("factor", factor, 1, _MOST_FACTOR)
    chosen = _method(method)
    noise = None if noise is None else check.number("noise", noise)
    given = None if data_range is None else check.positive("data_range", data_range)
    data_range = range_of(pixels.dtype, given)
    axes, kernels = _axes(pixels.shape, factor, psf, channel_axis)
    report = Reporter(callback, math.prod(axes.stack) * axes.channels)
    kind = result_dtype(pixels.dtype, dtype, None)
    precision = np.dtype(np.float64 if kind.kind == "f" and kind.itemsize >= 8 else np.float32)

    needs = chosen._needs(2)
    joint = needs.joint and len(kernels) == 1 and axes.channels <= core.MAX_CHANNELS
    together = axes.channels if joint else 1
    blurs = [block_blur(kernel, factor) for kernel in kernels]
    if psf is not None:
        _, height, width = axes.frame
        warn_of_mistakes(kernels, Axes((height * factor, width * factor), 2, None))
    margins = border.margins("unknown", [coarse_taps(b, factor).shape for b in blurs], 2)
    _, rows, columns = padded_shape(axes.frame, margins)
    grid = (1, rows * factor, columns * factor)
    require_memory(
        pixels.size * factor**2 * kind.itemsize
        + (_PLANES + needs.planes) * together * math.prod(grid) * precision.itemsize
    )
    recipe = Recipe(chosen, needs, grid, border.Border("unknown"), (0.0, 1.0, 1.0))
    fourier = SampledFourier(grid, together, precision, thread_count(threads), factor)

    spatial = [axis for axis in range(pixels.ndim) if axis != axes.channel_axis][-2:]
    out = np.empty([n * factor if a in spatial else n for a, n in enumerate(axes.shape)], kind)
    frames, results, trusted = axes.frames(pixels), axes.frames(out), axes.trusted(image, None)
    for index in np.ndindex(axes.stack):
        for first in range(0, axes.channels, together):
            report.begin(together)
            part = (*index, slice(first, first + together))
            known = None if trusted is None else axes.frames(trusted)[part]
            frame = Frame.of(frames[part], known, fourier.threads, chosen._suspects)
            blur = blurs[first % len(blurs)]
            problem = _fine_problem(frame, blur, noise, data_range, recipe, fourier, report)
            conversion.write_result(fourier, chosen._restore(problem), problem.units, results[part])
            report(1)
    return out


def _method(method: Any) -> Method:
    if isinstance(method, str) and method in ("fast", "best"):
        return Enlarging(patches=PATCHES if method == "best" else None)
    if isinstance(method, Enlarging):
        return method
    try:
        chosen = resolve(method)
    except ValueError:
        chosen = None
    if not isinstance(chosen, (HalfQuadratic, SplitBregman)):
        raise ValueError(
            f"method {method!r} cannot upscale, which needs a prior to supply the missing pixels; "
            "use 'fast', 'best', 'tv', 'tv-l1', a HalfQuadratic or a SplitBregman"
        )
    return chosen


def _axes(
    shape: tuple[int, ...], factor: int, psf: Any, channel_axis: Any
) -> tuple[Axes, list[Array]]:
    if len(shape) < 2:
        raise ValueError(f"image has shape {shape}; upscale needs two spatial axes")
    kernel = np.ones((factor, factor)) if psf is None else check.real_array("psf", psf)
    if len(shape) == 2 and channel_axis is None:  # a narrow picture, not a colour signal
        axes, kernels = Axes(shape, kernel.ndim, None), [kernel]
    elif kernel.ndim == 2:
        axes, kernels = Axes.of(shape, 2, channel_axis, "the plane to enlarge"), [kernel]
    else:
        axes, kernels = Axes.for_psf(shape, kernel, channel_axis)
    if axes.ndim != 2:
        raise ValueError(f"psf has {axes.ndim} spatial axes; upscale needs 2")
    return axes, kernels


def _fine_problem(
    frame: Frame,
    blur: Blur,
    noise: float | None,
    data_range: float,
    recipe: Recipe,
    fourier: SampledFourier,
    report: Callable[[float], None],
) -> Problem:
    """The samples with their margin, and between them the likeliest blurred scene."""
    factor, threads = fourier.factor, fourier.threads
    survey = frame.survey(None, noise_of_samples(frame, blur, factor) if noise is None else noise)
    survey.blur = blur  # the samples are surveyed as they are, but the parameters follow the blur
    units = recipe.units(survey, data_range, fourier.layout.dtype)
    fourier.transfer = fourier.keep(blur, lambda: fourier.spectrum_of(blur.taps))
    channels, _, height, width = frame.pixels.shape
    observed = fourier.planes("observed")
    shape = (1, height * factor, width * factor)
    problem = Problem(fourier, blur, survey, units, shape, recipe.axis_weights, report, observed)

    samples = np.zeros((channels, 1, *observed[fourier.lattice].shape[1:]), observed.dtype)
    conversion.read(frame.pixels, units, samples, threads)
    taps = coarse_taps(blur, factor)
    border.extrapolate(samples, (1, height, width), taps, problem.ridges, threads)
    observed[fourier.lattice] = samples[:, 0]
    if not isinstance(recipe.method, Enlarging):
        fourier.observe(observed)
        ridges = problem.ridges.tolist()
        fourier.solve(None, problem.gradient_penalty, ridges, None, blurred=observed)
        fourier.settle()
        observed[fourier.lattice] = samples[:, 0]
    return problem
