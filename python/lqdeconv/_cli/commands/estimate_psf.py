"""The estimate-psf command."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import lqdeconv as lq

from ..._files import Array, FileError, Picture, nodata, read_picture, write_picture
from ..._files.formats.table import FITS, NPY, TIFF, image_suffix
from ..._files.psf.files import check_psf_name, write_psf
from ..._files.psf.grids import check_grid_name, write_grids
from ..._tasks import blind
from ...psf._taps import resized
from ..batch.jobs import Job, Naming, check_loses_nothing, plan_jobs
from ..batch.messages import UsageError
from ..batch.progress import Report, as_callback
from ..batch.runner import Summary, run_batch
from ..options.points import PointsPsf
from ..pictures.auto_psf import naming_blur, white_to_decode
from ..pictures.frames import Layout
from ..pictures.srgb import srgb_white, to_linear


def run_estimate_psf(options: Namespace) -> int:
    if options.cells and not options.points:
        raise UsageError("--cells applies only with --points")
    suffix, process = (".tif", _from_points) if options.points else (".txt", _estimate)
    jobs = plan_jobs(options.inputs, options.output, Naming("_psf", lambda _: suffix))
    return run_batch(jobs, partial(process, options), force=options.force, as_json=options.json)


def _read(options: Namespace, job: Job) -> Picture:
    picture = read_picture(job.source, options.max_pixels)
    check_loses_nothing(job, picture)
    return picture


def _light(options: Namespace, picture: Picture, index: tuple[int | slice, ...]) -> Array:
    """A frame, with NaN where the file has no data."""
    pixels = nodata.with_nan(picture.pixels[index], picture.nodata)
    return to_linear(pixels, srgb_white(picture)) if options.linear else pixels


def _estimate(options: Namespace, job: Job, report: Report) -> Summary:
    check_psf_name(job.target)
    picture = _read(options, job)
    layout = Layout.of(picture, 2)
    if layout.frame_count > 1:
        raise ValueError(f"estimate-psf needs one picture, not a stack of {layout.frame_count}")
    pixels, callback = _light(options, picture, next(layout.frames())[0]), as_callback(report)
    blur = blind.find_blur(pixels, options.size, layout.channel_axis, options.threads, callback)
    write_psf(blur.taps, job.target, overwrite=options.force)
    if white_to_decode(options, picture) is None:
        blur = replace(blur, linear=bool(options.linear))
    side = len(blur.taps)
    return naming_blur(Summary(f"PSF of {side} x {side} pixels", {"size": side}), blur)


def _from_points(options: Namespace, job: Job, report: Report) -> Summary:
    """One PSF for each channel, from its first frame or stack."""
    check_psf_name(job.target)
    picture = _read(options, job)
    points = PointsPsf(options.size, cells=options.cells)
    layout = points.layout(picture)
    axes = "C" * (layout.length("C") > 1) + "ZYX"[-len(layout.spatial) :]
    (check_grid_name if options.cells else partial(_check_holds, axes=axes))(job.target)
    kernels: list[Any] = []
    for index, channel in layout.frames():
        if channel == len(kernels):
            kernels.append(points.measure(layout, _light(options, picture, index), None))
            report(len(kernels) / layout.length("C"))
    if options.cells:
        return _written_grids(kernels, picture, job, options.force)
    shape = np.max([kernel.shape for kernel in kernels], axis=0).tolist()
    padded = [
        np.pad(k, [((n - m) // 2,) * 2 for n, m in zip(shape, k.shape, strict=True)])
        for k in kernels
    ]
    psf = np.array(padded) if "C" in axes else padded[0]
    if image_suffix(job.target) in TIFF.suffixes or axes != "YX":
        write_picture(
            Picture(psf, axes, spacing=picture.spacing), job.target, overwrite=options.force
        )
    else:
        write_psf(psf, job.target, overwrite=options.force)
    return Summary(f"PSF of {' x '.join(map(str, shape))} pixels", {"size": shape[-1]})


def _written_grids(grids: list[lq.psf.Grid], picture: Picture, job: Job, force: bool) -> Summary:
    cells = grids[0].cells
    sides = np.max([grid.psfs.shape[len(cells) :] for grid in grids], axis=0).tolist()
    padded = [[resized(grid.psfs[cell], sides) for cell in np.ndindex(cells)] for grid in grids]
    psfs = [np.reshape(each, (*cells, *sides)) for each in padded]
    write_grids(psfs, picture.spacing, job.target, overwrite=force)
    words = "{} PSFs of {} pixels".format(*(" x ".join(map(str, each)) for each in (cells, sides)))
    return Summary(words, {"size": sides[-1], "cells": cells})


def _check_holds(target: Path, axes: str) -> None:
    if "C" in axes and image_suffix(target) not in TIFF.suffixes:
        raise FileError(target, "a PSF for each channel needs a name that ends in .tif")
    if "Z" in axes and image_suffix(target) not in (*TIFF.suffixes, *NPY.suffixes, *FITS.suffixes):
        raise FileError(target, "a 3-D PSF needs a name that ends in .tif, .npy or .fits")
