"""An image in memory, in one form whatever file it came from."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Colour = Literal["grey", "rgb", "cmyk", "bands"]


class Native(Protocol):
    """Metadata that only the format it came from can write back."""

    def upscaled(self, factor: int) -> "Native":
        """The same metadata for pixels `factor` times smaller along X and Y."""


@dataclass(frozen=True)
class Picture:
    """Pixels, upright as a viewer shows them, and what the file said about them.

    `axes` has one letter for each axis of `pixels`: X, Y, Z, T (time), C (separate channels),
    S (the samples of a colour pixel, always last), and Q where the file does not say.
    `alpha` has the shape of `pixels` without S.
    """

    pixels: Array
    axes: str
    colour: Colour = "grey"
    alpha: Array | None = None
    premultiplied: bool = False
    labelled: bool = True  # False for a bare array, whose axes are a guess.
    widened_from: int | None = None  # Bits per sample in the file, if fewer than 8.
    orientation: int = 1  # The EXIF code, which writers apply in reverse.
    exif: bytes | None = None
    icc_profile: bytes | None = None
    dpi: tuple[float, float] | None = None  # Along the stored X and Y.
    spacing: dict[str, float] = field(default_factory=dict)  # Micrometres, by axis letter.
    native: Native | None = None

    def with_alpha(self) -> Array:
        """The pixels with alpha, if there is any, as their last sample."""
        if self.alpha is None:
            return self.pixels
        samples = self.pixels if "S" in self.axes else self.pixels[..., None]
        return np.concatenate([samples, self.alpha[..., None]], axis=-1)

    def enlarged_metadata(self, factor: int) -> "Picture":
        """The same pixels, with the metadata they will need once enlarged along Y and X."""
        return replace(
            self,
            dpi=self.dpi and (self.dpi[0] * factor, self.dpi[1] * factor),
            spacing={a: size / (factor if a in "YX" else 1) for a, size in self.spacing.items()},
            native=self.native and self.native.upscaled(factor),
        )

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The lengths of the axes other than Y, X and S."""
        lengths = zip(self.axes, self.pixels.shape, strict=True)
        return tuple(length for axis, length in lengths if axis not in "YXS")


def split_alpha(samples: Array) -> tuple[Array, Array]:
    """Part interleaved samples into grey or colour, and the alpha that follows them."""
    pixels = samples[..., 0] if samples.shape[-1] == 2 else samples[..., :-1]
    return pixels, samples[..., -1]


def from_samples(samples: Array, **metadata: Any) -> Picture:
    """A picture from rows of grey, grey and alpha, RGB or RGBA samples."""
    alpha = None
    if samples.ndim == 3 and samples.shape[-1] in (2, 4):
        samples, alpha = split_alpha(samples)
    if samples.ndim == 2:
        return Picture(samples, "YX", "grey", alpha, **metadata)
    return Picture(samples, "YXS", "rgb", alpha, **metadata)


def has_samples(shape: tuple[int, ...]) -> bool:
    """The library's rule for a bare array: a short last axis is colour."""
    return len(shape) >= 3 and shape[-1] <= 4


def unlabelled(pixels: Array) -> Picture:
    if not has_samples(pixels.shape):
        return Picture(pixels, unlabelled_axes(pixels.ndim), labelled=False)
    samples = pixels.shape[-1]
    colour: Colour = "rgb" if samples == 3 else "grey" if samples == 1 else "bands"
    return Picture(pixels, unlabelled_axes(pixels.ndim - 1) + "S", colour, labelled=False)


def unlabelled_axes(ndim: int) -> str:
    """Axis letters for an array of grey values: the last two are Y and X."""
    return ("Q" * ndim + "YX")[-ndim:]
