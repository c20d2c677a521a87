"""`--psf auto`: estimate the blur, then remove it."""

from typing import Any

import lqdeconv as lq

from .._files import Array
from .progress import Report, as_callback, share

_ESTIMATING_SHARE = 0.9


def deblur_blind(
    frame: Array, size: int, settings: dict[str, Any], mask: Array | None, report: Report
) -> tuple[Array, float | None, Array]:
    """The sharp frame, the noise level used and the PSF. `settings` are arguments of `Plan`."""
    psf = lq.estimate_psf(
        frame,
        size,
        channel_axis=settings["channel_axis"],
        threads=settings["threads"],
        callback=as_callback(share(report, 0, _ESTIMATING_SHARE)),
    )
    plan = lq.Plan(frame.shape, psf, **settings)
    callback = as_callback(share(report, _ESTIMATING_SHARE, 1))
    sharp = plan(frame, mask=mask, dtype=settings["precision"], callback=callback)
    return sharp, plan.last_noise, psf
