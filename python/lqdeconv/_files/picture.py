"""An image in memory, in one form whatever file it came from."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from . import exif_sizes, xmp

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
    R (stage position), S (the samples of a colour pixel, always last), and Q where the file does
    not say.
    `alpha` has the shape of `pixels` without S.
    """

    pixels: Array
    axes: str
    colour: Colour = "grey"
    alpha: Array | None = None
    premultiplied: bool = False
    labelled: bool = True  # False where the axes are a guess, as a bare array's are.
    widened_from: int | None = None  # Bits per sample in the file, if fewer than 8.
    white: int | None = None  # Where the file's white is under the type's: 4095 for 12 bits.
    nodata: float | None = None  # The value that marks a missing sample.
    rescaled: bool = False  # The values have left the units that the file calibrates.
    orientation: int = 1  # The EXIF code, which writers apply in reverse.
    exif: bytes | None = None
    xmp: bytes | None = None
    icc_profile: bytes | None = None
    dpi: tuple[float, float] | None = None  # Along the stored X and Y.
    spacing: dict[str, float] = field(default_factory=dict)  # Micrometres, by axis letter.
    georeferenced: bool = False
    has_world_coordinates: bool = False  # Of FITS.
    array_order: tuple[int, ...] = ()  # The transposition back to the array that was read.
    native: Native | None = None
    left_out: tuple[str, ...] = ()  # What the file has that no output can carry.
    following: tuple["Picture", ...] = ()  # The file's further images, if they have other forms.
    partial: bool = False  # Replacing the file with this picture would lose other data.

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
            exif=self.exif and exif_sizes.upscaled(self.exif, factor),
            xmp=self.xmp and xmp.upscaled(self.xmp, factor),
            native=self.native and self.native.upscaled(factor),
        )

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The lengths of the axes other than Y, X and S."""
        lengths = zip(self.axes, self.pixels.shape, strict=True)
        return tuple(length for axis, length in lengths if axis not in "YXS")


def first_position(picture: Picture) -> Picture:
    """The picture without its R axis."""
    if "R" not in picture.axes:
        return picture
    first: tuple[int | slice, ...] = (*(slice(None),) * picture.axes.index("R"), 0)
    alpha = None if picture.alpha is None else picture.alpha[first]
    axes = picture.axes.replace("R", "")
    return replace(picture, pixels=picture.pixels[first], alpha=alpha, axes=axes)


def first_image(picture: Picture, *, positions: bool, advice: str = "") -> Picture:
    """For a use that has no room for the file's other images, or for its stage `positions`."""
    images = (picture, *picture.following)
    counts = [each.pixels.shape[each.axes.index("R")] if "R" in each.axes else 1 for each in images]
    if (used := counts[0] if positions else 1) == sum(counts):
        return picture
    first, verb = ("the first", "is") if used == 1 else (f"the first {used}", "are")
    message = f"only {first} of the file's {sum(counts)} images {verb} used{advice}"
    warnings.warn(message, stacklevel=2)
    return replace(picture if positions else first_position(picture), following=(), partial=True)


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
