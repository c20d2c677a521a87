"""What a TIFF file says besides its pixels: tags, and the ImageJ and OME descriptions."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG, RESUNIT

from ...orientation import EXIF_ORIENTATION, valid_orientation
from ...picture import Array, Picture
from . import imagej, ome

# Document name, make, model, date, artist, XMP and copyright.
_COPIED_TAGS = (269, 271, 272, 306, 315, 700, 33432)
_ICC_PROFILE, _X_RESOLUTION, _Y_RESOLUTION = 34675, 282, 283
_UNITS_PER_INCH = {RESUNIT.INCH: 1.0, RESUNIT.CENTIMETER: 2.54}
_KEPT_COMPRESSIONS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)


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
    description: str = ""
    shaped: dict[str, Any] = field(default_factory=dict)  # tifffile's own JSON description.
    ome_xml: str | None = None
    imagej: dict[str, Any] | None = None
    imagej_dtype: str = ""
    imagej_palette: Array | None = None
    imagej_inverted: bool = False

    def upscaled(self, factor: int) -> "TiffMetadata":
        resolution = self.resolution and (self.resolution[0] * factor, self.resolution[1] * factor)
        return replace(
            self,
            resolution=resolution,
            ome_xml=self.ome_xml and ome.upscaled(self.ome_xml, factor),
            imagej=self.imagej and imagej.upscaled(self.imagej, factor),
        )


def with_metadata(picture: Picture, tiff: Any, page: Any, stored_order: tuple[int, ...]) -> Picture:
    """Add what the file and its first page say."""
    resolution = _resolution(page)
    lossless = page.compression in _KEPT_COMPRESSIONS
    kept = TiffMetadata(
        bigtiff=tiff.is_bigtiff,
        planar=page.planarconfig == PLANARCONFIG.SEPARATE,
        tiled=page.is_tiled,
        stored_order=stored_order,
        compression=page.compression if lossless else COMPRESSION.ADOBE_DEFLATE,
        resolution=resolution,
        resolution_unit=page.resolutionunit,
        tags=tuple(page.tags[code].astuple() for code in _COPIED_TAGS if code in page.tags),
    )
    spacing = {}
    if tiff.is_ome:
        kept, spacing = replace(kept, ome_xml=tiff.ome_metadata), ome.spacing(tiff.ome_metadata)
    elif tiff.is_imagej:
        kept = replace(
            kept,
            imagej=tiff.imagej_metadata,
            imagej_dtype=picture.pixels.dtype.name,
            imagej_palette=page.colormap,
            imagej_inverted=page.photometric == PHOTOMETRIC.MINISWHITE,
        )
        spacing = imagej.spacing(tiff.imagej_metadata, resolution)
    elif tiff.is_shaped:
        kept = replace(kept, shaped=tiff.shaped_metadata[0])
    else:
        kept = replace(kept, description=page.description)
    units = _UNITS_PER_INCH.get(page.resolutionunit)
    return replace(
        picture,
        axes=picture.axes.replace("I", "Q"),
        orientation=valid_orientation(page.tags.valueof(EXIF_ORIENTATION)),
        icc_profile=page.tags.valueof(_ICC_PROFILE),
        dpi=(resolution[0] * units, resolution[1] * units) if resolution and units else None,
        spacing=spacing,
        native=kept,
    )


def writer_options(
    picture: Picture, kept: TiffMetadata, axes: str, *, ome_name: bool
) -> dict[str, Any]:
    """Arguments for `tifffile.imwrite` that put the metadata back."""
    options: dict[str, Any] = {
        "compression": kept.compression,
        "iccprofile": picture.icc_profile,
        "extratags": list(kept.tags),
        "ome": False,
    }
    if picture.orientation != 1:
        options["extratags"].append((EXIF_ORIENTATION, "H", 1, picture.orientation, False))
    if kept.resolution:
        options |= {"resolution": kept.resolution, "resolutionunit": kept.resolution_unit}
    elif picture.dpi:
        options |= {"resolution": picture.dpi, "resolutionunit": RESUNIT.INCH}
    if kept.ome_xml:
        return options | {"description": ome.rewritten(kept.ome_xml, picture), "metadata": None}
    if ome_name:
        return options | {"ome": True, "metadata": ome.new_metadata(picture, axes)}
    if kept.imagej and imagej.can_hold(picture, axes):
        same_type = picture.pixels.dtype.name == kept.imagej_dtype
        options |= {"imagej": True, "metadata": imagej.rewritten(kept.imagej, axes, same_type)}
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
