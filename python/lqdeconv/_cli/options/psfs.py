"""The value of --psf, and how it is matched to a picture's axes and channels."""

import os
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import lqdeconv as lq

from ..._files import Array, Picture
from ..._files.psf.files import read_psf
from ..._files.psf.grids import read_grids
from ..batch.messages import UsageError
from ..pictures.frames import Layout
from . import values
from .grids import GridPsf
from .matched import MatchedPsf, PsfSource
from .microscope import KEYWORDS, MicroscopePsf
from .points import PointsPsf
from .resampling import at_image_sampling

_MAKERS: dict[str, tuple[Callable[..., Array], str]] = {
    "gaussian": (lambda *each: lq.psf.gaussian(each if each[1:] else each[0]), "SIGMA"),
    "disk": (lq.psf.disk, "RADIUS"),
    "motion": (lq.psf.motion, "LENGTH,DEGREES"),
    "airy": (lq.psf.airy, "RADIUS"),
    "moffat": (lq.psf.moffat, "FWHM[,BETA]"),
}
_OTHER_FORMS = (
    "causal:FILE",
    *(f"{kind}:NA,NANOMETRES" for kind in KEYWORDS),
    "points[:ROWSxCOLUMNS]",
)
_FORMS = ", ".join([*(f"{name}:{form}" for name, (_, form) in _MAKERS.items()), *_OTHER_FORMS])
_KINDS = (*_MAKERS, "causal", *KEYWORDS, "points")


def psf_from_flags(options: Namespace) -> PsfSource:
    """For any --psf but auto."""
    text, size, spacing = options.psf, vars(options).get("psf_size"), vars(options).get("spacing")
    kind, arguments, upscaling = _kind(text), text.partition(":")[2], options.command == "upscale"
    if kind == "points":
        if upscaling:
            raise UsageError("--psf points applies only to deblur")
        try:
            return PointsPsf(size, spacing, values.cells(arguments) if arguments else None)
        except ArgumentTypeError as error:
            raise UsageError(f"--psf {text}: {error}") from error
    if size is not None:
        raise UsageError("--psf-size applies only to --psf auto and --psf points")
    if kind is None:
        if grids := read_grids(Path(text), options.max_pixels):
            if upscaling:
                raise UsageError("a grid of PSFs applies only to deblur")
            return GridPsf.of(grids, Path(text), spacing)
        factor = int(options.factor) if upscaling else 1
        source = read_psf(Path(text), options.max_pixels)
        return Psf(source, described=False, spacing=spacing, factor=factor)
    if kind not in _KINDS:
        raise UsageError(f"--psf: unknown kind {kind!r}; give a file or one of {_FORMS}")
    response = _response(arguments, options.max_pixels) if kind == "causal" else None
    try:
        if kind in KEYWORDS:
            return MicroscopePsf.parse(kind, arguments, spacing, planes_only=upscaling)
        kernel = _make(kind, arguments) if response is None else lq.psf.causal(response)
    except (ArgumentTypeError, ValueError) as error:
        raise UsageError(f"--psf {text}: {error}") from error
    return Psf(Picture(kernel, "ZYX"[-kernel.ndim :]), described=True)


def takes_spacing(text: str) -> bool:
    """Whether this --psf has a use for --spacing, whatever the method."""
    return _kind(text) in (*KEYWORDS, "points")


def _kind(text: str) -> str | None:
    """None for a file, whose name comes before a description that reads the same."""
    name, colon, _ = text.partition(":")
    # One letter before the colon is a Windows drive.
    described = name.lower() in _KINDS or (colon and name.isalpha() and len(name) > 1)
    is_file = os.path.exists(text) and not os.path.isdir(text)
    return name.lower() if described and not is_file else None


@dataclass(frozen=True)
class Psf:
    """From a file, or from a formula in pixels."""

    source: Picture
    described: bool
    spacing: tuple[float, ...] | None = None
    factor: int = 1  # By which the pictures that it is matched to have been enlarged.

    def matched_to(self, picture: Picture) -> MatchedPsf:
        kernel, axes = self._without_idle_axes(picture)
        if picture.axes == "X" and axes == "YX":
            kernel, axes = self._as_line(kernel), "X"
        elif axes == "X" and picture.labelled:
            kernel, axes = kernel[None], "YX"
        spatial_ndim = sum(axis not in "CS" for axis in axes)
        if spatial_ndim > 3:
            raise ValueError(f"the PSF has shape {kernel.shape}; at most 3 axes can be spatial")
        layout = Layout.of(picture, spatial_ndim)
        if "S" in axes and not _is_one_per_colour(kernel, layout):
            kernel = kernel.mean(axis=-1)
        kernel = at_image_sampling(kernel, axes, self.source, picture, self.spacing, self.factor)
        if "C" not in axes:
            return MatchedPsf(layout, [kernel])
        kernels = list(np.moveaxis(kernel, axes.index("C"), 0))
        if len(kernels) != layout.length("C"):
            raise ValueError(
                f"the PSF file has {len(kernels)} channels (axes {axes}) "
                f"but the image has {layout.length('C')} (axes {picture.axes})"
            )
        return MatchedPsf(layout, kernels)

    def _without_idle_axes(self, picture: Picture) -> tuple[Array, str]:
        kernel, axes = self.source.pixels, self.source.axes
        # A bare array of shape (5, 3, 3) is a small volume, if the image can be one.
        if "S" in axes and not self.source.labelled and picture.stack_shape:
            axes = "Q" + axes[:-1]
        idle = [i for i, axis in enumerate(axes) if kernel.shape[i] == 1 and axis not in "YX"]
        return kernel.squeeze(tuple(idle)), "".join(a for i, a in enumerate(axes) if i not in idle)

    def _as_line(self, kernel: Array) -> Array:
        if self.described:
            return np.asarray(kernel.sum(axis=0))
        if 1 not in kernel.shape:
            raise ValueError(f"a 1-D signal needs a 1-D PSF, not one of shape {kernel.shape}")
        return kernel.ravel()


def _make(name: str, arguments: str) -> Array:
    maker, form = _MAKERS[name]
    if name == "moffat":
        given = values.named(arguments, ("fwhm", "beta"), ("fwhm", "beta"))
        if "fwhm" in given:
            return maker(**{key: values.number(value) for key, value in given.items()})
    # A Gaussian may also have one sigma for each axis.
    elif arguments and (name == "gaussian" or arguments.count(",") == form.count(",")):
        return maker(*map(values.number, arguments.split(",")))
    raise ArgumentTypeError(f"expected {name}:{form}")


def _response(arguments: str, max_pixels: int) -> Array:
    """The values after causal:, or those in the file that is named there."""
    if not arguments:
        raise UsageError("--psf: expected causal:FILE, or the values, as in causal:5,3,2")
    if not os.path.exists(arguments):
        with suppress(ArgumentTypeError):
            return np.array([values.number(part) for part in arguments.split(",")])
    return np.atleast_1d(read_psf(Path(arguments), max_pixels).pixels.squeeze())


def _is_one_per_colour(kernel: Array, layout: Layout) -> bool:
    """A PSF drawn in pure green, say, is one PSF and not three."""
    sums = kernel.reshape(-1, kernel.shape[-1]).sum(axis=0)
    return len(sums) == layout.length("S") and bool(sums.min() > 0.1 * sums.max())
