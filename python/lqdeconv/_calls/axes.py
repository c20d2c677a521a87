"""Which axes of an image are spatial, which is colour, and which make a stack."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.checks import Array
from .._base.foreign import masked_pixels
from .._fourier import Shape
from .folding import folded

_MOST_COLOURS = 4


@dataclass(frozen=True)
class Axes:
    shape: tuple[int, ...]
    ndim: int  # spatial
    channel_axis: int | None

    @classmethod
    def of(cls, shape: tuple[int, ...], ndim: int, channel_axis: Any, subject: str) -> Axes:
        """`subject` names the argument that `ndim` came from."""
        if channel_axis is not None:
            channel_axis = check.integer("channel_axis", channel_axis, -len(shape), len(shape) - 1)
            channel_axis %= len(shape)
        elif len(shape) > ndim and shape[-1] <= _MOST_COLOURS:
            channel_axis = len(shape) - 1
        if not 1 <= ndim <= 3:
            raise ValueError(f"{subject} has {ndim} spatial axes; it must have 1, 2 or 3")
        if ndim > (left := len(shape) - (channel_axis is not None)):
            raise ValueError(
                f"{subject} has {ndim} axes but image has {left}"
                f"{'' if channel_axis is None else ' besides its channels'}; "
                "the image needs at least as many"
            )
        return cls(shape, ndim, channel_axis)

    @classmethod
    def for_psf(
        cls, shape: tuple[int, ...], psf: Array, channel_axis: Any
    ) -> tuple[Axes, list[Array]]:
        """The axes that a PSF implies, and its one kernel or its kernel for each channel."""
        if psf.ndim != len(shape) or channel_axis is None:
            if psf.ndim == len(shape) == 3 and 1 < psf.shape[2] == shape[2] <= _MOST_COLOURS:
                raise ValueError(
                    f"psf {psf.shape} on image {shape} could be a volume or one PSF for each "
                    "colour; pass channel_axis=-1 for colour, or move the volume's short axis first"
                )
            axes = cls.of(shape, psf.ndim, channel_axis, "psf")
            return axes, [folded(psf, axes.frame)]
        axes = cls.of(shape, psf.ndim - 1, channel_axis, "psf")
        kernels = list(np.moveaxis(psf, channel_axis, 0))
        if len(kernels) not in (1, axes.channels):
            raise ValueError(
                f"psf has {len(kernels)} channels along channel_axis but image has {axes.channels}"
            )
        return axes, [folded(kernel, axes.frame) for kernel in kernels]

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    @property
    def _without_channels(self) -> tuple[int, ...]:
        return tuple(size for axis, size in enumerate(self.shape) if axis != self.channel_axis)

    @property
    def stack(self) -> tuple[int, ...]:
        return self._without_channels[: -self.ndim]

    @property
    def frame(self) -> Shape:
        depth, height, width = (1, 1, *self._without_channels[-self.ndim :])[-3:]
        return depth, height, width

    def of_one_frame(self) -> Axes:
        others = [axis for axis in range(len(self.shape)) if axis != self.channel_axis]
        kept = [axis for axis in range(len(self.shape)) if axis not in others[: -self.ndim]]
        place = None if self.channel_axis is None else kept.index(self.channel_axis)
        return Axes(tuple(self.shape[axis] for axis in kept), self.ndim, place)

    def frames(self, array: Array) -> Array:
        """A view of the array as (*stack, channel, z, y, x)."""
        place, missing = len(self.stack), (None,) * (3 - self.ndim)
        if self.channel_axis is None:
            return array[(*[slice(None)] * place, None, *missing)]
        return np.moveaxis(array, self.channel_axis, place)[
            (*[slice(None)] * (place + 1), *missing)
        ]

    def trusted(self, image: Any, mask: Any) -> Array | None:
        """`mask`, less the pixels that the image's own mask hides, at the image's shape."""
        trusted = None if mask is None else self._spread(check.real_array("mask", mask))
        if (hidden := masked_pixels(image)) is not None:
            trusted = ~hidden if trusted is None else trusted & ~hidden
        return trusted

    def _spread(self, mask: Array) -> Array:
        if mask.dtype != bool:
            if not ((mask == 0) | (mask == mask.max())).all() or mask.min() < 0:
                raise ValueError(
                    "mask must be True or False, or 0 and one other value, not weights"
                )
            mask = mask != 0
        plain = self._without_channels
        if self.channel_axis is not None and mask.shape in (plain, plain[-self.ndim :]):
            mask = np.expand_dims(np.broadcast_to(mask, plain), self.channel_axis)
        elif mask.shape != plain[-self.ndim :] and not (
            mask.ndim == len(self.shape)
            and all(m in (1, n) for m, n in zip(mask.shape, self.shape, strict=True))
        ):
            raise ValueError(
                f"mask has shape {mask.shape}; it must have the image's, {self.shape}, or that of "
                f"its spatial axes, {plain[-self.ndim :]}"
            )
        return np.broadcast_to(mask, self.shape)
