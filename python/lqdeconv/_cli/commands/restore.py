"""The deblur, denoise and upscale commands: from flags to a batch of files."""

import importlib.util
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ..._files import Array
from ..._files.atomic import check_writable
from ..._files.formats.table import is_zarr, names_zarr
from ..batch.jobs import Job, Naming, is_folder, is_same_file, picture_suffix, plan_jobs
from ..batch.messages import UsageError
from ..batch.runner import Process, run_batch
from ..options.methods import choose_method
from ..options.psfs import psf_from_flags
from ..pictures.compare import check_comparison_name
from ..pictures.in_memory import InMemory, read_mask
from ..pictures.operations import Deblur, DeblurBlind, Denoise, Operation, Upscale


def run_deblur(options: Namespace) -> int:
    method, label = choose_method(options)
    if options.psf == "auto":
        return _run(options, DeblurBlind(options, method), label, "_deblurred")
    psf = psf_from_flags(options)
    return _run(options, Deblur(options, method, psf), label, "_deblurred")


def run_denoise(options: Namespace) -> int:
    method, label = choose_method(options)
    return _run(options, Denoise(options, method), label, "_denoised")


def run_upscale(options: Namespace) -> int:
    method, label = choose_method(options)
    if options.psf == "auto":
        raise UsageError("--psf auto applies only to deblur")
    psf = None if options.psf is None else psf_from_flags(options)
    return _run(options, Upscale(options, method, psf), label, "_upscaled")


def _run(options: Namespace, operation: Operation, method_label: str, tag: str) -> int:
    flags = vars(options)
    helpers = [Path(flags[name]) for name in ("psf", "mask", "filters") if flags.get(name)]
    if options.compare and (len(options.inputs) > 1 or is_folder(options.inputs[0])):
        raise UsageError("--compare writes one picture, so it takes one input file")
    mask = read_mask(options.mask, options.max_pixels) if flags.get("mask") else None
    naming = Naming(tag, lambda own: picture_suffix(own, options.depth))
    jobs = plan_jobs(options.inputs, options.output, naming, helpers)
    if options.compare:
        _check_comparison(options.compare, jobs[0], options.force)
    with ExitStack() as stack:
        process: Process = InMemory(options, operation, method_label, mask)
        if _needs_tiles(options, jobs):
            process = _streamed(options, operation, method_label, mask, stack)
        return run_batch(jobs, process, force=options.force, as_json=options.json)


def _needs_tiles(options: Namespace, jobs: Sequence[Job]) -> bool:
    asked = vars(options).get("max_memory") or vars(options).get("scheduler")
    return bool(asked) or any(is_zarr(job.source) or names_zarr(job.target) for job in jobs)


def _streamed(
    options: Namespace, operation: Operation, label: str, mask: Array | None, stack: ExitStack
) -> Process:
    in_tiles = "in tiles (with --max-memory, --scheduler or zarr files)"
    if not isinstance(operation, Deblur | Denoise):
        subject = "--psf auto" if isinstance(operation, DeblurBlind) else options.command
        raise UsageError(f"{subject} cannot work {in_tiles}")
    for flag in ("linear", "compare"):
        if vars(options)[flag]:
            raise UsageError(f"--{flag} cannot work {in_tiles}")
    for package in ("dask", "distributed") if options.scheduler else ("dask",):
        if importlib.util.find_spec(package) is None:
            raise OSError(f"working {in_tiles} needs a missing package: pip install {package}")
    from ..streaming.streamed import Streamed

    cluster = None
    if options.scheduler:
        from ..streaming.cluster import connect

        cluster = stack.enter_context(connect(options.scheduler))
    return Streamed(options, operation, label, mask, cluster)


def _check_comparison(path: Path, job: Job, force: bool) -> None:
    if any(is_same_file(path, other) for other in job):
        raise UsageError(f"--compare {path} is also the input or the output")
    check_comparison_name(path)
    check_writable(path, overwrite=force)
