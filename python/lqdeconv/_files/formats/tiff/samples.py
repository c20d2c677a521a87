"""What a TIFF's samples mean: colour, alpha, palettes and odd depths."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG

from ...errors import UnsupportedError
from ...picture import Array, Colour, Picture, split_alpha

_COLOUR_OF_PHOTOMETRIC: dict[int, Colour] = {
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.MINISWHITE: "grey",
    PHOTOMETRIC.PALETTE: "grey",
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.YCBCR: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
}
_SAMPLES_OF_COLOUR = {"grey": 1, "rgb": 3, "cmyk": 4}
_JPEGS = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.ALT_JPEG)
_PHOTOMETRIC, _LUMA_WEIGHTS, _REFERENCE_LEVELS = 262, 529, 532


def as_picture(samples: Array, axes: str, page: Any, is_imagej: bool) -> Picture:
    """From all of the stored samples, or from a region of them."""
    order = picture_order(axes)
    picture = Picture(samples.transpose(order), "".join(axes[i] for i in order), colour_of(page))
    return _as_intensities(_with_alpha_apart(picture, page), page, is_imagej)


def photometric_of(page: Any) -> int:
    """Without the tag tifffile says white-is-zero, which only a fax would mean."""
    if _PHOTOMETRIC in page.tags or page.photometric or page.bitspersample == 1:
        return int(page.photometric)
    return PHOTOMETRIC.RGB if page.samplesperpixel in (3, 4) else PHOTOMETRIC.MINISBLACK


def colour_of(page: Any) -> Colour:
    if photometric_of(page) not in _COLOUR_OF_PHOTOMETRIC:
        name = getattr(page.photometric, "name", page.photometric)
        raise UnsupportedError(f"the colour space {name} is not supported; save it as RGB or grey")
    return _COLOUR_OF_PHOTOMETRIC[photometric_of(page)]


def is_ycbcr(page: Any) -> bool:
    """As tifffile delivers it; the JPEG decoder converts to RGB itself."""
    decoded = page.compression in _JPEGS and page.planarconfig == PLANARCONFIG.CONTIG
    return bool(page.photometric == PHOTOMETRIC.YCBCR and not decoded)


def picture_order(axes: str) -> list[int]:
    """tifffile lets a writer label the axes in any order, or leave Y and X out."""
    if "Y" not in axes or "X" not in axes:
        raise UnsupportedError(f"its axes are {axes}, and an image needs Y and X")
    return sorted(range(len(axes)), key=lambda index: "YXS".find(axes[index]))


def stored_order(axes: str) -> tuple[int, ...]:
    """The transposition from a picture's axes back to these, with S left last."""
    return tuple(np.argsort(picture_order(axes.replace("S", "") + "S" * ("S" in axes))))


def _with_alpha_apart(picture: Picture, page: Any) -> Picture:
    if "S" not in picture.axes:
        return picture
    extra = picture.pixels.shape[-1] - _SAMPLES_OF_COLOUR[picture.colour]
    if extra == 0:
        return picture
    # On a map, a further sample that is not called alpha is a band, such as infrared.
    may_be_band = picture.colour == "grey" or (page.is_geotiff and page.extrasamples)
    if extra != 1 or (may_be_band and not any(page.extrasamples)):
        if any(page.extrasamples) and picture.colour != "grey" and extra > 1:
            warnings.warn("the extra samples are processed as image channels", stacklevel=2)
        return replace(picture, colour="bands")
    pixels, alpha = split_alpha(picture.pixels)
    return replace(
        picture,
        pixels=pixels,
        axes=picture.axes[: pixels.ndim],
        alpha=alpha,
        premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
    )


def _as_intensities(picture: Picture, page: Any, is_imagej: bool) -> Picture:
    """Undo palettes, YCbCr, white-is-zero and depths under 8 bits."""
    pixels, bits = picture.pixels, page.bitspersample
    # In ImageJ a palette or white-is-zero is only a way to show the measured values.
    if is_imagej:
        return picture
    if is_ycbcr(page) and not page.is_subsampled:
        return replace(picture, pixels=_rgb_from_ycbcr(pixels, page))
    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T
        if bits <= 8:  # Some writers do not scale 8-bit colours to the table's 16 bits.
            palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        indices = pixels.view(np.uint8) if pixels.dtype == bool else pixels
        if np.all(palette == palette[:, :1]):
            return replace(picture, pixels=palette[indices, 0])
        return replace(picture, pixels=palette[indices], axes=picture.axes + "S", colour="rgb")
    if isinstance(bits, int) and bits < 8:
        pixels = np.rint(pixels * np.float32(255 / (2**bits - 1))).astype(np.uint8)
        picture, bits = replace(picture, widened_from=bits), 8
    elif isinstance(bits, int) and pixels.dtype.kind == "u" and bits < 8 * pixels.itemsize:
        picture = replace(picture, white=2**bits - 1)
    if photometric_of(page) == PHOTOMETRIC.MINISWHITE:
        white = {"u": 2**bits - 1, "i": -1}.get(pixels.dtype.kind, 1)
        pixels = white - pixels
    return replace(picture, pixels=pixels)


def _rgb_from_ycbcr(pixels: Array, page: Any) -> Array:
    """Section 21 of TIFF 6.0."""

    def fractions(code: int, default: list[float]) -> Array:
        parts = page.tags.valueof(code)
        return np.array(default) if parts is None else np.divide(parts[::2], parts[1::2])

    top = 2**page.bitspersample - 1
    red, green, blue = fractions(_LUMA_WEIGHTS, [0.299, 0.587, 0.114])
    levels = fractions(_REFERENCE_LEVELS, [0, top, *[top // 2 + 1, top] * 2])
    gains = np.array([top, top // 2, top // 2]) / (levels[1::2] - levels[::2])
    luma, cb, cr = np.moveaxis((pixels - levels[::2]) * gains, -1, 0)
    r, b = luma + cr * (2 - 2 * red), luma + cb * (2 - 2 * blue)
    rgb = np.stack([r, (luma - red * r - blue * b) / green, b], axis=-1)
    return np.asarray(np.rint(rgb).clip(0, top), pixels.dtype)
