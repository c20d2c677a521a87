"""The estimate-psf command."""

from argparse import Namespace
from functools import partial

import lqdeconv as lq

from ..._files import read_picture
from ..._files.psf.files import check_psf_name, write_psf
from ..batch.jobs import Job, Naming, plan_jobs
from ..batch.progress import Report, as_callback
from ..batch.runner import Summary, run_batch
from ..pictures.frames import Layout
from ..pictures.srgb import srgb_white, to_linear

DEFAULT_PSF_SIZE = 101


def psf_size(given: int | None, layout: Layout) -> int:
    """The size asked for, or the default cut down to a third of a small picture."""
    shortest_side = min(layout.length("Y"), layout.length("X"))
    return given or min(DEFAULT_PSF_SIZE, max(3, shortest_side // 3 | 1))


def run_estimate_psf(options: Namespace) -> int:
    jobs = plan_jobs(options.inputs, options.output, Naming("_psf", lambda _: ".txt"))
    return run_batch(jobs, partial(_estimate, options), force=options.force, as_json=options.json)


def _estimate(options: Namespace, job: Job, report: Report) -> Summary:
    check_psf_name(job.target)
    picture = read_picture(job.source, options.max_pixels)
    layout = Layout.of(picture, 2)
    if layout.frame_count > 1:
        raise ValueError(f"estimate-psf needs one picture, not a stack of {layout.frame_count}")
    pixels = picture.pixels[next(layout.frames())[0]]
    psf = lq.estimate_psf(
        to_linear(pixels, srgb_white(picture)) if options.linear else pixels,
        psf_size(options.size, layout),
        channel_axis=layout.channel_axis,
        threads=options.threads,
        callback=as_callback(report),
    )
    write_psf(psf, job.target, overwrite=options.force)
    return Summary(f"PSF of {len(psf)} x {len(psf)} pixels", {"size": len(psf)})
