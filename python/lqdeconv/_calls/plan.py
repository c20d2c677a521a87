"""Plan: checks the arguments once, and keeps what can be reused between frames."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._base import checks as check
from .._base.checks import Array
from .._base.machine import require_memory
from .._base.threads import share_out
from .._decide import stacks
from .._decide.frame import FrameOf, decide
from .._methods import Method
from .._pickles import PickledByName, plan_arguments
from ..psf import Grid
from .likeness import Likeness
from .progress import Callback, Reporter
from .report import Report
from .setup import Setup, range_of, result_dtype
from .workspaces import MOST_KEPT_BYTES

# Frames of a stack with fewer values than this go one to a thread.
_SMALL_FRAME = 1 << 17


class Plan(PickledByName):
    """A deconvolution that is set up once and applied to many images of one shape.

    Later calls do no planning and, given `out`, allocate nothing image-sized for a plain picture;
    holes, captions, clipped lights and stars take some. A plan can be pickled, and called from
    several threads at once.

    Parameters
    ----------
    shape : tuple of int
        The shape of the images.
    precision : np.float32 or np.float64
        The type to work in.
    like : array_like, optional
        A typical frame, for video and time series. The route, the noise level and all else that is
        measured, the bars and the border are then decided once, from this frame, so that results
        do not flicker. Holes and clipped lights are still found in each frame.
    psf, method, noise, boundary, channel_axis, data_range, spacing, threads
        As for `deconvolve`.

    Examples
    --------
    >>> plan = Plan((48, 64), np.ones((3, 3)), noise=2.5)
    >>> frame, buffer = np.full((48, 64), 90, np.uint8), np.empty((48, 64), np.uint8)
    >>> int(plan(frame, out=buffer).max())
    90
    """

    def __init__(
        self,
        shape: Sequence[int],
        psf: ArrayLike | Grid,
        method: str | Method = "fast",
        *,
        precision: DTypeLike = np.float32,
        noise: float | None = None,
        boundary: str = "unknown",
        channel_axis: int | None = None,
        data_range: float | None = None,
        spacing: Sequence[float] | None = None,
        threads: int | None = None,
        like: ArrayLike | None = None,
    ) -> None:
        arguments: dict[str, Any] = {
            "shape": shape,
            "psf": psf,
            "method": method,
            "precision": precision,
            "noise": noise,
            "boundary": boundary,
            "channel_axis": channel_axis,
            "data_range": data_range,
            "spacing": spacing,
            "threads": threads,
        }
        self._setup = Setup(**arguments)
        # Copies, since the caller may go on to change its own.
        self._arguments = arguments | {
            "shape": self._setup.axes.shape,
            "psf": psf if isinstance(psf, Grid) else np.array(psf),
            "spacing": None if spacing is None else np.ravel(spacing).tolist(),
        }
        self._last: Report | None = None
        require_memory(self._setup.workspace_bytes())
        self._like = None if like is None else Likeness(like, self._setup)
        if self._like is not None:
            self._arguments["like"] = self._like.given

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_setup", "_last", "_like")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments, others = plan_arguments(state)
        Plan.__init__(self, **arguments)
        vars(self).update(others)

    @property
    def last_noise(self) -> float | None:
        """The noise level of the latest call's last frame, in the image's units, or None."""
        return self._last.noise if self._last else None

    @property
    def last_report(self) -> Report | None:
        """What was decided about the latest call's last frame, or None.

        It has the fields ``route``, ``noise``, ``bars``, ``blank_corners``, ``lights``,
        ``captions``, ``border``, ``grid``, ``reduction`` and ``colour_reduction``, and prints as
        one line.
        """
        return self._last

    def __call__(
        self,
        image: ArrayLike,
        *,
        noise: float | None = None,
        mask: ArrayLike | None = None,
        dtype: DTypeLike | None = None,
        out: Array | None = None,
        callback: Callback | None = None,
    ) -> Array:
        """Deconvolve an image. The arguments are those of `deconvolve`."""
        setup = self._setup
        axes, pixels = setup.axes, check.real_array("image", image)
        if pixels.shape != axes.shape:
            raise ValueError(f"image has shape {pixels.shape}, but the plan is for {axes.shape}")
        noise = setup.noise if noise is None else check.number("noise", noise)
        report = Reporter(callback, math.prod(axes.stack) * axes.channels)
        kind = result_dtype(pixels.dtype, dtype, out)
        if out is None:
            require_memory(pixels.size * kind.itemsize + setup.missing_bytes())
            out = np.empty(axes.shape, kind)
        target = np.asarray(check.output(out, axes.shape))
        if (
            np.may_share_memory(pixels, target)
            and pixels.__array_interface__ != target.__array_interface__
        ):
            pixels = pixels.copy()
        trusted = axes.trusted(image, mask)
        masks = None if trusted is None else axes.frames(trusted)
        frames, results = axes.frames(pixels), axes.frames(target)
        data_range = range_of(pixels.dtype, setup.data_range)

        terms, like = setup.terms(noise), self._like
        if like is not None:
            like.check_units(pixels)

        def frame_at(index: tuple[int, ...]) -> FrameOf:
            known = None if masks is None else masks[index]
            return functools.partial(setup.frame, frames[index], known, terms.threads)

        if axes.stack and like is None:
            votes = (stacks.vote(frame_at(at), terms) for at in stacks.voters(axes.stack, terms))
            terms = terms._replace(lean=stacks.lean_of(votes))

        def restore(index: tuple[int, ...]) -> Report:
            jobs = (decide if like is None else like.jobs)(frame_at(index), terms)
            return setup.restore(jobs, data_range, results[index], terms, report)

        if not axes.stack:
            self._last = restore(())
            return out
        is_shared = callback is None and pixels.size < _SMALL_FRAME * math.prod(axes.stack)
        self._last = share_out(restore, axes.stack, terms.threads if is_shared else 1)
        return out


_latest: list[Setup] = []


def called_once(plan: Plan, image: Array, **arguments: Any) -> Array:
    """With the buffers of the last such call, if they suit it. Its own are kept for the next."""
    with contextlib.suppress(IndexError):
        plan._setup.take_over(_latest.pop())
    result = plan(image, **arguments)
    if plan._setup.workspaces.nbytes <= MOST_KEPT_BYTES:
        _latest[:] = [plan._setup]
    return result


def lean_to(plan: Plan, count: int, image_at: Callable[[int], Array]) -> None:
    """For a caller that hands over a stack frame by frame: let a few of them vote first."""
    setup, terms = plan._setup, plan._setup.terms(None)
    voting = (setup.axes.frames(image_at(at)) for (at,) in stacks.voters((count,), terms))
    setup.lean = stacks.lean_of(
        stacks.vote(functools.partial(setup.frame, each, None, terms.threads), terms)
        for each in voting
    )


def reports_of(plan: Plan) -> tuple[Report, ...]:
    return (plan.last_report,) if plan.last_report else ()
