"""What a TIFF file says besides its pixels: tags, and the ImageJ and OME descriptions."""

import math
import re
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG, RESUNIT

from ... import nodata
from ...orientation import EXIF_ORIENTATION, valid_orientation
from ...picture import Array, Picture
from . import geo, imagej, ome
from .samples import photometric_of, stored_order
from .series import Image

# Document name, make, model, date, artist and copyright.
_COPIED_TAGS = (269, 271, 272, 306, 315, 33432)
_XMP, _ICC_PROFILE, _X_RESOLUTION, _Y_RESOLUTION = 700, 34675, 282, 283
_UNITS_PER_INCH = {RESUNIT.INCH: 1.0, RESUNIT.CENTIMETER: 2.54}
_KEPT_COMPRESSIONS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)
# Scanners and scripts give the sides and the pixel size in their own words.
_OF_PIXELS = re.compile(
    r"^Aperio|^<\?xml|(pixel|voxel|physical.?size|spacing|resolution|calibration|mpp)"
    r"[\w-]*[\"']? ?([:=]|value=)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TiffMetadata:
    bigtiff: bool = False
    planar: bool = False
    tiled: bool = False
    stored_order: tuple[int, ...] = ()  # The transposition from the picture's axes to the file's.
    compression: int = COMPRESSION.NONE
    resolution: tuple[float, float] | None = None
    resolution_unit: int = RESUNIT.NONE
    tags: tuple[tuple[Any, ...], ...] = ()
    geo_tags: geo.GeoTags = field(default_factory=geo.GeoTags)
    is_rgb: bool = False  # Of bands: whether the first three are red, green and blue.
    description: str = ""
    shaped: dict[str, Any] = field(default_factory=dict)  # tifffile's own JSON description.
    ome_xml: str | None = None
    imagej: dict[str, Any] | None = None
    imagej_dtype: str = ""
    imagej_palette: Array | None = None
    imagej_inverted: bool = False

    def upscaled(self, factor: int) -> "TiffMetadata":
        resolution = self.resolution and (self.resolution[0] * factor, self.resolution[1] * factor)
        stale = _OF_PIXELS.search(self.description)
        if stale:
            warnings.warn("the description is of the old pixels, and is left out", stacklevel=2)
        keys = [key for key, value in self.shaped.items() if _OF_PIXELS.search(f"{key}: {value}")]
        if keys:
            names = ", ".join(keys)
            warnings.warn(f"the pixels are smaller, so the description loses {names}", stacklevel=2)
        return replace(
            self,
            description="" if stale else self.description,
            shaped={key: value for key, value in self.shaped.items() if key not in keys},
            geo_tags=self.geo_tags.upscaled(factor),
            resolution=resolution,
            ome_xml=self.ome_xml and ome.upscaled(self.ome_xml, factor),
            imagej=self.imagej and imagej.upscaled(self.imagej, factor),
        )


def with_metadata(picture: Picture, image: Image) -> Picture:
    """Add what the file and its first page say."""
    page, tiff = image.page, image.page.parent
    resolution = _resolution(page)
    lossless = page.compression in _KEPT_COMPRESSIONS
    kept = TiffMetadata(
        bigtiff=tiff.is_bigtiff,
        planar=page.planarconfig == PLANARCONFIG.SEPARATE,
        tiled=page.is_tiled,
        stored_order=stored_order(image.axes),
        compression=page.compression if lossless else COMPRESSION.ADOBE_DEFLATE,
        resolution=resolution,
        resolution_unit=page.resolutionunit,
        tags=tuple(page.tags[code].astuple() for code in _COPIED_TAGS if code in page.tags),
        geo_tags=geo.GeoTags.of(page),
        is_rgb=photometric_of(page) == PHOTOMETRIC.RGB,
    )
    spacing = image.spacing
    if image.ome_xml or page.is_ome:
        kept = replace(kept, ome_xml=image.ome_xml)
    elif tiff.is_imagej:
        kept = replace(
            kept,
            imagej=tiff.imagej_metadata,
            imagej_dtype=picture.pixels.dtype.name,
            imagej_palette=page.colormap,
            imagej_inverted=photometric_of(page) == PHOTOMETRIC.MINISWHITE,
        )
        spacing = imagej.spacing(tiff.imagej_metadata, resolution)
    elif tiff.is_shaped:
        kept = replace(kept, shaped=tiff.shaped_metadata[0])
    else:
        kept = replace(kept, description=page.description)
    mark, xmp = page.tags.valueof(geo.NODATA), page.tags.valueof(_XMP)
    translated = photometric_of(page) in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE)
    units = _UNITS_PER_INCH.get(page.resolutionunit)
    return replace(
        picture,
        axes=picture.axes.replace("I", "Q"),
        orientation=valid_orientation(page.tags.valueof(EXIF_ORIENTATION)),
        icc_profile=page.tags.valueof(_ICC_PROFILE),
        dpi=(resolution[0] * units, resolution[1] * units) if resolution and units else None,
        spacing=spacing,
        xmp=xmp.encode() if isinstance(xmp, str) else xmp and bytes(xmp),
        nodata=None if translated else nodata.declared(mark, picture.pixels.dtype),
        left_out=("the no-data value",) if translated and mark else (),
        georeferenced=kept.geo_tags.place_the_image,
        partial=image.partial,
        native=kept,
    )


def writer_options(
    picture: Picture, kept: TiffMetadata, axes: str, *, ome_name: bool
) -> dict[str, Any]:
    """Arguments for `tifffile.imwrite` that put the metadata back."""
    options: dict[str, Any] = {
        "compression": kept.compression,
        "iccprofile": picture.icc_profile,
        "extratags": [*kept.tags, *kept.geo_tags.extra_tags(picture)],
        "ome": False,
    }
    if picture.orientation != 1:
        options["extratags"].append((EXIF_ORIENTATION, "H", 1, picture.orientation, False))
    if picture.xmp:
        options["extratags"].append((_XMP, "B", len(picture.xmp), picture.xmp, True))
    if kept.resolution:
        options |= {"resolution": kept.resolution, "resolutionunit": kept.resolution_unit}
    elif picture.dpi:
        options |= {"resolution": picture.dpi, "resolutionunit": RESUNIT.INCH}
    elif picture.spacing.keys() >= {"X", "Y"}:
        per_centimetre = tuple(1e4 / picture.spacing[axis] for axis in "XY")
        options |= {"resolution": per_centimetre, "resolutionunit": RESUNIT.CENTIMETER}
    if kept.ome_xml:  # One description serves all of the file's images.
        return options | {"metadata": None}
    if ome_name:
        return options | {"ome": True, "metadata": ome.new_metadata(picture, axes)}
    if kept.imagej and imagej.can_hold(picture, axes):
        same_type = picture.pixels.dtype.name == kept.imagej_dtype
        options |= {
            "imagej": True,
            "metadata": imagej.rewritten(kept.imagej, axes, same_type, picture.rescaled),
        }
        if kept.imagej_palette is not None and same_type:
            options |= {"colormap": kept.imagej_palette, "photometric": None}
        elif kept.imagej_inverted:
            options["photometric"] = PHOTOMETRIC.MINISWHITE
        return options
    shaped = {key: value for key, value in kept.shaped.items() if key not in ("shape", "truncated")}
    description = kept.description.encode() or None
    return options | {"description": description, "metadata": shaped | {"axes": axes}}


def _resolution(page: Any) -> tuple[float, float] | None:
    fractions = [page.tags.valueof(code) for code in (_X_RESOLUTION, _Y_RESOLUTION)]
    if not all(isinstance(each, tuple) and math.prod(each[:2]) > 0 for each in fractions):
        return None
    x, y = (each[0] / each[1] for each in fractions)
    return x, y
