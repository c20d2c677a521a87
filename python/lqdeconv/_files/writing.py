"""Write a picture in the format that its name asks for, and say what that format loses."""

import io
import math
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from .atomic import atomic_write
from .depth import convert, white_level
from .errors import FileError
from .formats.table import JPEG, Format, format_for_name, image_suffix
from .orientation import as_stored
from .picture import Picture, first_image


def check_fits_format(picture: Picture, path: Path, magnification: int = 1) -> Format:
    """The format of `path`, once it is known to be installed and able to hold this shape."""
    format_ = format_for_name(path)
    format_.codec(path)
    cannot = f"{format_.name} cannot hold"
    if "Y" not in picture.axes and "signal" not in format_.holds:
        raise FileError(path, f"{cannot} a 1-D signal; write .npy or .fits")
    if (planes := math.prod(picture.stack_shape)) > 1 and "stack" not in format_.holds:
        raise FileError(path, f"{cannot} a stack of {planes} planes; write .tif, .fits or .npy")
    if picture.colour == "bands" and "bands" not in format_.holds:
        raise FileError(path, f"{cannot} {picture.pixels.shape[-1]} channels; write .tif or .npy")
    if picture.colour != "grey" and image_suffix(path) == ".pgm":
        raise FileError(path, "PGM cannot hold colour; write .ppm")
    if format_.longest_side and max(picture.pixels.shape) * magnification > format_.longest_side:
        raise FileError(path, f"{cannot} a side over {format_.longest_side} pixels; write .tif")
    return format_


def write_picture(picture: Picture, path: Path, *, overwrite: bool = False) -> None:
    """Write atomically. The pixels must already have a type that the format holds."""
    format_ = check_fits_format(picture, path)
    if not format_.holds_dtype(picture.pixels.dtype):
        raise FileError(path, f"{format_.name} cannot hold {picture.pixels.dtype} values")
    following = tuple(_reduced_to(format_, each, path) for each in picture.following)
    picture = replace(_reduced_to(format_, picture, path), following=following)
    with atomic_write(path, overwrite=overwrite) as stream:
        format_.codec(path).write(picture, stream, image_suffix(path))


def images_for(picture: Picture, holds: Collection[str]) -> Picture:
    """Those of a file's images that a format which `holds` these things has room for."""
    if "images" in holds:
        return picture
    return first_image(picture, positions="stack" in holds, advice="; .ome.tif holds them all")


def warn_of_losses(picture: Picture, name: str, holds: Collection[str]) -> None:
    """Of what concerns no pixel. `name` is the output format's."""
    for part in picture.left_out:
        warnings.warn(f"{part} is left out", stacklevel=2)
    if picture.georeferenced and "map" not in holds:
        warnings.warn(f"{name} cannot hold the georeferencing; .tif keeps it", stacklevel=2)
    if picture.has_world_coordinates and "world" not in holds:
        warnings.warn(f"{name} cannot hold the world coordinates; .fits keeps them", stacklevel=2)
    if picture.nodata is not None and not math.isnan(picture.nodata) and "nodata" not in holds:
        warnings.warn(f"{name} cannot declare that {picture.nodata:g} means no data", stacklevel=2)


def _reduced_to(format_: Format, picture: Picture, path: Path) -> Picture:
    def warn(loss: str) -> None:
        warnings.warn(f"{format_.name} cannot hold {loss}", stacklevel=2)

    warn_of_losses(picture, format_.name, format_.holds)
    if "stack" not in format_.holds:
        picture = _without_stack_axes(picture)
    if picture.premultiplied and "premultiplied" not in format_.holds:
        picture = _with_straight_alpha(picture)
    if picture.colour == "cmyk" and "cmyk" not in format_.holds:
        warn("CMYK; converted to RGB")
        picture = cmyk_to_rgb(picture, path)
    if picture.alpha is not None and "alpha" not in format_.holds:
        if np.any(picture.alpha != white_level(picture.alpha.dtype)):
            warn("transparency; the alpha channel is left out")
        picture = replace(picture, alpha=None)
    if picture.icc_profile and "icc" not in format_.holds:
        warn("the colour profile; it is left out")
    return as_stored(picture) if "orientation" in format_.holds else picture


def _without_stack_axes(picture: Picture) -> Picture:
    first = (0,) * len(picture.stack_shape)
    alpha = None if picture.alpha is None else picture.alpha[first]
    axes = picture.axes[len(first) :]
    return replace(picture, pixels=picture.pixels[first], alpha=alpha, axes=axes)


def _with_straight_alpha(picture: Picture) -> Picture:
    assert picture.alpha is not None
    opacity = picture.alpha / white_level(picture.alpha.dtype)
    opacity = opacity[..., None] if "S" in picture.axes else opacity
    straight = picture.pixels / np.where(opacity > 0, opacity, 1)
    return replace(picture, pixels=convert(straight, picture.pixels.dtype)[0], premultiplied=False)


def cmyk_to_rgb(picture: Picture, path: Path) -> Picture:
    """One CMYK plane as sRGB, through its profile if it has one. `path` is named in errors."""
    dtype, white = picture.pixels.dtype, white_level(picture.pixels.dtype)
    ink = picture.pixels / np.float32(white)
    if picture.icc_profile:
        JPEG.codec(path)
        from PIL import Image, ImageCms

        height, width = ink.shape[:2]
        samples = convert(ink * 255, np.dtype(np.uint8))[0]
        image = Image.frombytes("CMYK", (width, height), samples.tobytes())
        source, srgb = io.BytesIO(picture.icc_profile), ImageCms.createProfile("sRGB")
        try:
            rgb = np.asarray(ImageCms.profileToProfile(image, source, srgb, outputMode="RGB")) / 255
        except ImageCms.PyCMSError as error:
            raise FileError(path, f"the CMYK profile is unusable ({error}); write .tif") from error
    else:
        rgb = (1 - ink[..., :3]) * (1 - ink[..., 3:])
    return replace(picture, pixels=convert(rgb * white, dtype)[0], colour="rgb", icc_profile=None)
