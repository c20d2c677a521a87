"""`--psf auto`: estimate the blur, then remove it."""

import math
from argparse import Namespace
from typing import Any

import numpy as np

import lqdeconv as lq

from ..._calls.plan import reports_of
from ..._calls.report import Report as Decided
from ..._files import Array, Picture
from ..._tasks import blind
from ..batch.progress import Report, as_callback, share
from ..batch.runner import Summary
from .srgb import srgb_white

_ESTIMATING_SHARE = 0.9
# What an estimated PSF leaves unexplained, as a share of the picture's standard deviation.
_PSF_ERROR = 0.05
DOUBTING = ("fast", "best", "robust", "photograph")  # these find that error themselves
_SAMPLES = 1 << 16


def white_to_decode(options: Namespace, picture: Picture) -> float | None:
    """The picture's white, if the estimate may choose linear light for it."""
    try:
        return srgb_white(picture) if options.linear is None else None
    except ValueError:  # it cannot be sRGB
        return None


def estimate_blur(
    frame: Array, size: int | None, settings: dict[str, Any], mask: Array | None, report: Report
) -> blind.Blur:
    """`settings` are for `Plan`."""
    return blind.find_blur(
        frame if mask is None else np.ma.array(frame, mask=~mask),
        size,
        settings["channel_axis"],
        settings["threads"],
        as_callback(share(report, 0, _ESTIMATING_SHARE)),
    )


def remove_blur(
    frame: Array, psf: Array, settings: dict[str, Any], mask: Array | None, report: Report
) -> tuple[Array, float | None, Array, tuple[Decided, ...]]:
    """The sharp frame, the noise level, the PSF and the report."""
    channel_axis = settings["channel_axis"]
    if settings["method"] not in DOUBTING:
        noise = settings["noise"]
        if noise is None:
            noise = lq.estimate_noise(frame, channel_axis=channel_axis, mask=mask)
        # Taken for detail, the PSF's error would ring. A single point blurs nothing and has none.
        error = _PSF_ERROR * _spread(frame, mask, channel_axis) * (1 - float(np.sum(psf**2)))
        settings = settings | {"noise": math.hypot(noise, error)}
    plan = lq.Plan(frame.shape, psf, **settings)
    callback = as_callback(share(report, _ESTIMATING_SHARE, 1))
    sharp = plan(frame, mask=mask, dtype=settings["precision"], callback=callback)
    return sharp, plan.last_noise, psf, reports_of(plan)


def naming_blur(summary: Summary, blur: blind.Blur | None) -> Summary:
    """Led by what was found, if anything was looked for."""
    if blur is None:
        return summary
    words = f"{blur}{' in linear light' if blur.linear else ''}, {summary.words}"
    fields = summary.fields | {"blur": str(blur), "linear": blur.linear}
    return Summary(words, fields, summary.remarks)


def _spread(frame: Array, mask: Array | None, channel_axis: int | None) -> float:
    """The channels' mean standard deviation, on a sample of the trusted pixels."""
    step = math.isqrt(frame.size // _SAMPLES) | 1
    axis = -1 if channel_axis is None else channel_axis

    def sampled(image: Array) -> Array:
        return np.moveaxis(np.atleast_3d(image), axis, 0)[:, ::step, ::step]

    values = sampled(frame).astype(np.float64)
    good = np.isfinite(values) & (True if mask is None else sampled(mask))
    spreads = [plane[kept].std() for plane, kept in zip(values, good, strict=True) if kept.any()]
    return float(np.mean(spreads or [0]))
