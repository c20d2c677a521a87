"""How pictures are laid out in a new TIFF file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, NamedTuple

import tifffile
from tifffile import EXTRASAMPLE, PLANARCONFIG

from ...picture import Array, Picture
from . import ome
from .metadata import TiffMetadata, writer_options

_PHOTOMETRIC_OF_COLOUR = {"rgb": "rgb", "cmyk": "separated"}
_LARGEST_CLASSIC_TIFF = 2**32 - 2**25


class Series(NamedTuple):
    samples: Array  # As the file holds them.
    options: dict[str, Any]  # For `TiffWriter.write`.


@contextmanager
def writer_for(
    stream: BinaryIO, images: Sequence[tuple[Picture, Array]], suffix: str
) -> Iterator[tuple[Any, list[Series]]]:
    """A writer, and what to give it for each of these pictures with their samples."""
    series = [_arranged(picture, samples, suffix) for picture, samples in images]
    described = [(xml, picture) for picture, _ in images if (xml := kept_of(picture).ome_xml)]
    if described:
        series[0].options["description"] = ome.rewritten(described)
    kinds = [{key: each.options.pop(key, False) for key in ("imagej", "ome")} for each in series]
    is_large = sum(each.samples.nbytes for each in series) > _LARGEST_CLASSIC_TIFF
    bigtiff = kept_of(images[0][0]).bigtiff or is_large
    writer = tifffile.TiffWriter(stream, bigtiff=bigtiff, **kinds[0])
    try:
        yield writer, series
    except BaseException:
        with suppress(Exception):  # It cannot finish either, and would hide the cause.
            writer.close()
        raise
    writer.close()


def written_order(picture: Picture, ndim: int, suffix: str) -> tuple[int, ...]:
    """The transposition from `ndim` axes of samples to those of the file."""
    kept, plain = kept_of(picture), len(picture.axes.removesuffix("S"))
    if ndim > plain:
        leading, (y, x, sample) = range(ndim - 3), range(ndim - 3, ndim)
        return (*leading, sample, y, x) if kept.planar else (*leading, y, x, sample)
    restorable = kept.shaped and len(kept.stored_order) == plain and not suffix.startswith(".ome")
    return kept.stored_order if restorable else tuple(range(ndim))


def _arranged(picture: Picture, samples: Array, suffix: str) -> Series:
    kept, letters = kept_of(picture), picture.axes.removesuffix("S") + "S"
    options: dict[str, Any] = {
        "photometric": _PHOTOMETRIC_OF_COLOUR.get(picture.colour, "minisblack")
    }
    if picture.colour == "bands" and kept.is_rgb:
        extra = [EXTRASAMPLE.UNSPECIFIED] * (samples.shape[-1] - 3)
        options = {"photometric": "rgb", "extrasamples": extra}
    order = written_order(picture, samples.ndim, suffix)
    samples, axes = samples.transpose(order), "".join(letters[axis] for axis in order)
    if "S" in axes and samples.shape[axes.index("S")] == 1:
        samples, axes = samples.squeeze(axes.index("S")), axes.replace("S", "")
    elif "S" in axes:
        options["planarconfig"] = PLANARCONFIG.SEPARATE if kept.planar else PLANARCONFIG.CONTIG
    if picture.alpha is not None:
        kind = EXTRASAMPLE.ASSOCALPHA if picture.premultiplied else EXTRASAMPLE.UNASSALPHA
        options["extrasamples"] = [kind]
    options |= writer_options(picture, kept, axes, ome_name=suffix.startswith(".ome"))
    return Series(samples, options)


def kept_of(picture: Picture) -> TiffMetadata:
    return picture.native if isinstance(picture.native, TiffMetadata) else TiffMetadata()
