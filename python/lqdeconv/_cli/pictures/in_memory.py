"""Restore one file that fits in memory: read it, run an operation on its frames, write it."""

import statistics
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._files import Array, FileError, Picture, read_picture, write_picture
from ..._files.depth import output_dtype, with_values
from ..._files.psf.files import read_numbers
from ..._files.writing import check_fits_format
from ..batch.jobs import Job
from ..batch.progress import Report, share
from ..batch.runner import Summary
from ..batch.summary import clipped_highlights, restoration_summary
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
        source = read_picture(job.source, options.max_pixels)
        check_fits_format(source, job.target, factor)
        dtype = output_dtype(source, job.target, options.depth)
        if options.compare and "Y" not in source.axes:
            raise ValueError("--compare needs a picture, and this is a 1-D signal")
        restored = self._restore(source, report)
        result, clipped = with_values(
            _enlarged(source, factor), restored.values, dtype, keep_units=options.depth is not None
        )
        write_picture(result, job.target, overwrite=options.force)
        if options.compare:
            spacing = vars(options).get("spacing")
            sheet = comparison(
                source, restored.values, restored.psf, options.compare, spacing=spacing
            )
            write_picture(sheet, options.compare, overwrite=options.force)
        return restoration_summary(
            clipped_highlights(source),
            method=self.method_label,
            noise=restored.noise,
            clipped_fraction=clipped / result.pixels.size,
            may_suggest_robust=options.command == "deblur",
        )

    def _restore(self, source: Picture, report: Report) -> Restored:
        """All frames, with their median noise level and the middle one's PSF."""
        layout, restore_frame = self.operation.prepare(source)
        mask = None if self.mask is None else layout.broadcast_mask(self.mask)
        if self.options.linear:
            restore_frame = in_linear_light(restore_frame, layout, srgb_white(source))
        count, noises, psf = layout.frame_count, [], None
        for number, (index, channel) in enumerate(layout.frames()):
            trusted = None if mask is None else mask[index]
            frame = Frame(source.pixels[index], trusted, channel, self.options.noise)
            done = restore_frame(frame, share(report, number / count, (number + 1) / count))
            if count == 1:
                whole = np.expand_dims(done.values, layout.stacked)
            else:
                if number == 0:
                    shape = _enlarged_shape(source, self.operation.magnification)
                    whole = np.empty(shape, done.values.dtype)
                whole[index] = done.values
            noises += [] if done.noise is None else [float(done.noise)]
            psf = done.psf if number == count // 2 else psf
        return Restored(whole, statistics.median(noises) if noises else None, psf)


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


def _enlarged_shape(picture: Picture, factor: int) -> list[int]:
    lengths = zip(picture.axes, picture.pixels.shape, strict=True)
    return [length * (factor if axis in "YX" else 1) for axis, length in lengths]


def _enlarged(picture: Picture, factor: int) -> Picture:
    """The alpha and metadata that go with the enlarged pixels."""
    if factor == 1:
        return picture
    alpha = None if picture.alpha is None else picture.alpha.repeat(factor, -2).repeat(factor, -1)
    return replace(picture.enlarged_metadata(factor), alpha=alpha)
