"""The value of --psf, and how it is matched to a picture's axes and channels."""

import math
import warnings
from argparse import ArgumentTypeError
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import lqdeconv as lq

from ..._files import Array, Picture
from ..._files.psf.files import read_psf
from ..batch.messages import UsageError
from ..pictures.frames import Layout
from . import values

_MAKERS: dict[str, tuple[Callable[..., Array], str]] = {
    "gaussian": (lambda *each: lq.psf.gaussian(each if each[1:] else each[0]), "SIGMA"),
    "disk": (lq.psf.disk, "RADIUS"),
    "motion": (lq.psf.motion, "LENGTH,DEGREES"),
    "airy": (lq.psf.airy, "RADIUS"),
}
_FORMS = ", ".join(f"{name}:{arguments}" for name, (_, arguments) in _MAKERS.items())


@dataclass(frozen=True)
class MatchedPsf:
    """A PSF as the library takes it: one kernel for all frames, or one for each C channel."""

    layout: Layout
    kernels: list[Array]

    def kernel_number(self, channel: int) -> int:
        return channel if len(self.kernels) > 1 else 0


@dataclass(frozen=True)
class Psf:
    source: Picture
    described: bool

    @classmethod
    def from_flag(cls, text: str, max_pixels: int) -> "Psf":
        name, colon, arguments = text.partition(":")
        # One letter before the colon is a Windows drive.
        looks_described = name.lower() in _MAKERS or (colon and name.isalpha() and len(name) > 1)
        if looks_described and not Path(text).exists():
            kernel = _make(name.lower(), arguments)
            return cls(Picture(kernel, "ZYX"[-kernel.ndim :]), described=True)
        return cls(read_psf(Path(text), max_pixels), described=False)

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
        self._warn_of_other_sampling(picture, spatial_ndim)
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

    def _warn_of_other_sampling(self, picture: Picture, spatial_ndim: int) -> None:
        for axis in "ZYX"[-spatial_ndim:]:
            own, wanted = self.source.spacing.get(axis), picture.spacing.get(axis)
            if own and wanted and not math.isclose(own, wanted, rel_tol=0.05):
                warnings.warn(
                    f"the PSF's {axis} step is {own:.4g} but the image's is {wanted:.4g}; "
                    "the PSF is used as it is, without resampling",
                    stacklevel=2,
                )


def _make(name: str, arguments: str) -> Array:
    if name not in _MAKERS:
        raise UsageError(f"--psf: unknown kind {name!r}; give a file or one of {_FORMS}")
    maker, form = _MAKERS[name]
    # A Gaussian may also have one sigma for each axis.
    if not arguments or (name != "gaussian" and arguments.count(",") != form.count(",")):
        raise UsageError(f"--psf: expected {name}:{form}, got {name}:{arguments}")
    try:
        return maker(*map(values.number, arguments.split(",")))
    except (ArgumentTypeError, ValueError) as error:
        raise UsageError(f"--psf {name}:{arguments}: {error}") from error


def _is_one_per_colour(kernel: Array, layout: Layout) -> bool:
    """A PSF drawn in pure green, say, is one PSF and not three."""
    sums = kernel.reshape(-1, kernel.shape[-1]).sum(axis=0)
    return len(sums) == layout.length("S") and bool(sums.min() > 0.1 * sums.max())
