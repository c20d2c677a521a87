"""Restore one file that fits in memory: read it, run an operation on its frames, write it."""

import math
import statistics
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._base.machine import require_memory
from ..._calls.report import Report as Decided
from ..._files import Array, FileError, Picture, nodata, read_images, write_picture
from ..._files.depth import output_dtype, with_values
from ..._files.formats.table import format_for_name
from ..._files.psf.files import read_numbers
from ..._files.writing import check_fits_format, images_for
from ..batch.further import prepare_each
from ..batch.jobs import Job, check_loses_nothing
from ..batch.progress import Report, share
from ..batch.runner import Summary
from ..batch.summary import clipped_highlights, restoration_summary
from .auto_psf import naming_blur
from .compare import comparison
from .operations import Frame, Operation, Restored, in_linear_light
from .srgb import srgb_white


@dataclass(frozen=True)
class InMemory:
    """A `Process` for `run_batch`."""

    options: Namespace
    operation: Operation
    method_label: str
    mask: Array | None

    def __call__(self, job: Job, report: Report) -> Summary:
        options, factor = self.options, self.operation.magnification
        file = read_images(job.source, options.max_pixels)
        file = images_for(file, format_for_name(job.target).holds)
        check_fits_format(file, job.target, factor)
        if options.compare and "Y" not in file.axes:
            raise ValueError("--compare needs a picture, and this is a 1-D signal")
        sources = prepare_each((file, *file.following), self._checked)
        lacks_some = file.partial or len(sources) <= len(file.following)
        check_loses_nothing(job, replace(file, partial=lacks_some))
        results, clipped, noises = [], [], []
        decided: list[Decided] = []
        for number, source in enumerate(sources):
            dtype = output_dtype(source, job.target, options.depth)
            step = share(report, number / len(sources), (number + 1) / len(sources))
            restored = self._restore(source, step)
            result, lost = with_values(
                _enlarged(source, factor),
                restored.values,
                dtype,
                keep_units=options.depth is not None,
            )
            results.append(result)
            clipped.append(lost)
            decided += restored.decided
            noises += [] if restored.noise is None else [restored.noise]
            if number == 0:
                first = restored
        whole = replace(results[0], following=tuple(results[1:]))
        write_picture(whole, job.target, overwrite=options.force)
        if options.compare:
            before = replace(file, pixels=nodata.with_nan(file.pixels, file.nodata))
            spacing = vars(options).get("spacing")
            sheet = comparison(before, first.values, first.psf, options.compare, spacing=spacing)
            write_picture(sheet, options.compare, overwrite=options.force)
        summary = restoration_summary(
            clipped_highlights(file),
            method=self.method_label,
            noise=statistics.median(noises) if noises else None,
            decided=decided,
            clipped=clipped,
            size=sum(result.pixels.size for result in results),
            may_suggest_robust=options.command == "deblur",
        )
        return naming_blur(summary, first.blur)

    def _checked(self, source: Picture) -> Picture:
        layout, _ = self.operation.prepare(source)
        if self.mask is not None:
            layout.broadcast_mask(self.mask)
        return source

    def _restore(self, source: Picture, report: Report) -> Restored:
        """All frames, with their median noise level and the middle one's PSF."""
        layout, restore_frame = self.operation.prepare(source)
        mask = None if self.mask is None else layout.broadcast_mask(self.mask)
        if self.options.linear:
            restore_frame = in_linear_light(restore_frame, layout, srgb_white(source))
        count, noises, psf, blur = layout.frame_count, [], None, None
        decided: list[Decided] = []
        for number, (index, channel) in enumerate(layout.frames()):
            trusted = None if mask is None else mask[index]
            frame = Frame(_frame_pixels(source, index), trusted, channel, self.options.noise)
            done = restore_frame(frame, share(report, number / count, (number + 1) / count))
            if count == 1:
                whole = np.expand_dims(done.values, layout.stacked)
            else:
                if number == 0:
                    shape = _enlarged_shape(source, self.operation.magnification)
                    require_memory(math.prod(shape) * done.values.itemsize)
                    whole = np.empty(shape, done.values.dtype)
                whole[index] = done.values
            noises += [] if done.noise is None else [float(done.noise)]
            decided += done.decided
            psf, blur = (done.psf, done.blur) if number == count // 2 else (psf, blur)
        noise = statistics.median(noises) if noises else None
        return Restored(whole, noise, psf, tuple(decided), blur)


def read_mask(path: Path, max_pixels: int) -> Array:
    """True where the file is opaque and brighter than half its brightest value."""
    picture = read_numbers(path, max_pixels)
    brightness = picture.pixels.max(axis=-1) if "S" in picture.axes else picture.pixels
    trusted: Array = brightness > max(np.nanmax(brightness) / 2, 0)
    if picture.alpha is not None:
        trusted &= picture.alpha > picture.alpha.max() / 2
    if not trusted.any():
        raise FileError(path, "the mask trusts no pixel; good pixels must be white")
    return trusted


def _frame_pixels(source: Picture, index: tuple[int | slice, ...]) -> Array:
    """With NaN where the file has no data."""
    if source.nodata is None:
        return source.pixels[index]
    pixels = nodata.with_nan(source.pixels[index], source.nodata).copy()
    nodata.fill_empty_channels([np.moveaxis(pixels, -1, 0) if "S" in source.axes else pixels[None]])
    return pixels


def _enlarged_shape(picture: Picture, factor: int) -> list[int]:
    lengths = zip(picture.axes, picture.pixels.shape, strict=True)
    return [length * (factor if axis in "YX" else 1) for axis, length in lengths]


def _enlarged(picture: Picture, factor: int) -> Picture:
    """The alpha, holes and metadata that go with the enlarged pixels."""
    if factor == 1:
        return picture
    alpha = None if picture.alpha is None else picture.alpha.repeat(factor, -2).repeat(factor, -1)
    pixels, y = picture.pixels, picture.axes.index("Y")
    if picture.nodata is not None:
        pixels = pixels.repeat(factor, y).repeat(factor, y + 1)
    return replace(picture.enlarged_metadata(factor), pixels=pixels, alpha=alpha)
