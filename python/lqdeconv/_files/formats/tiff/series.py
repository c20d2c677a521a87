"""Which images a TIFF file holds, and which of its pages make up each."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tifffile

from ...errors import UnsupportedError
from ...logs import captured_log
from ..foreign import CAMERA_RAW
from . import ome, ome_sets

Log = list[logging.LogRecord]

_MOSAICS = (tifffile.PHOTOMETRIC.CFA, tifffile.PHOTOMETRIC.LINEAR_RAW)
_PLAIN = {"is_ome": False, "is_mmstack": False, "is_imagej": False}


@dataclass(frozen=True)
class Image:
    """Series of one form. If there are several, they lie along a first axis named `across`."""

    parts: list[Any]
    across: str = "Q"
    ome_xml: str | None = None  # With only the images that these are.
    spacing: dict[str, float] = field(default_factory=dict)
    partial: bool = False  # As a picture's.

    @property
    def page(self) -> Any:
        return self.parts[0].keyframe

    @property
    def axes(self) -> str:
        return self.across * (len(self.parts) > 1) + str(self.parts[0].axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.parts),) * (len(self.parts) > 1) + tuple(self.parts[0].shape)

    @property
    def lengths(self) -> list[int]:
        """Without that of the samples."""
        return [n for axis, n in zip(self.axes, self.shape, strict=True) if axis != "S"]


@contextmanager
def opened(path: Path) -> Iterator[tuple[list[Image], Log]]:
    """`path` may also be the companion file that describes a set of OME-TIFFs."""
    with ExitStack() as stack:
        log = stack.enter_context(captured_log("tifffile"))

        def open_tiff(file: Path, **options: Any) -> Any:
            log.clear()
            return stack.enter_context(tifffile.TiffFile(file, **options))

        if ome_sets.is_companion(path):
            found = ome_sets.whole_set(path)
        elif not (tiff := open_tiff(path)).is_ome:
            yield [_first_image(tiff)], log
            return
        elif (image := _micro_manager_image(tiff)) and not log:
            yield [image], log
            return
        else:
            found = ome_sets.part_in(path, tiff.ome_metadata)
        if found.xml is None:
            image = replace(_first_image(open_tiff(path, **_PLAIN)), spacing=found.spacing)
            images = [image]
        else:
            tiff = open_tiff(found.file, omexml=found.xml, is_mmstack=False, is_shaped=False)
            images = _ome_images(tiff, found.xml)
        yield [replace(each, partial=each.partial or found.is_shared) for each in images], log


def _first_image(tiff: Any) -> Image:
    """Or all of them, if they are a stack that was saved page by page."""
    if not tiff.series:
        raise EOFError("it holds no image")
    first, page = tiff.series[0], tiff.series[0].keyframe
    if page.is_dng or page.tags.get(50752) or page.photometric in _MOSAICS:
        raise UnsupportedError(f"camera raw files are not supported; {CAMERA_RAW.advice}")
    if page.is_reduced:
        raise UnsupportedError("this is a camera raw file or a preview; export it as a 16-bit TIFF")
    images = [each for each in tiff.series if not each.keyframe.is_reduced]
    if masks := [each for each in images[1:] if each.keyframe.is_mask]:
        warnings.warn("the file's mask band is neither used nor kept; see --mask", stacklevel=2)
        images = [each for each in images if not any(each is mask for mask in masks)]
    if all(_form(each) == _form(first) for each in images):
        return Image(images, partial=bool(masks))
    warnings.warn(f"only the first of the file's {len(images)} images is used", stacklevel=2)
    return Image([first], partial=True)


def _form(series: Any) -> tuple[object, ...]:
    return series.shape, series.axes, series.dtype


def _micro_manager_image(tiff: Any) -> Image | None:
    """tifffile joins the stage positions along R; the description has an image for each."""
    if not tiff.is_mmstack or (series := tiff.series[0]).kind != "mmstack":
        return None
    xml = ome.describing(tiff.ome_metadata, dict(zip(series.axes, series.shape, strict=True)))
    several_files = any(page and page.parent is not tiff for page in series.pages)
    if xml and several_files and "R" in series.axes:
        return None  # A file for each position gives its own, or a folder would give each N times.
    return Image([series], "R", xml, ome.spacing(xml) if xml else {}, several_files)


def _ome_images(tiff: Any, xml: str) -> list[Image]:
    """Neighbours that were taken in the same way become positions of one image."""
    settings = ome.settings_of_images(xml)
    if [each.kind for each in tiff.series] != ["ome"] * len(settings):
        warnings.warn("the OME description does not fit the pages, and is left out", stacklevel=2)
        return [_first_image(tiff)]
    groups: list[list[int]] = []
    forms = [(_form(each), taken) for each, taken in zip(tiff.series, settings, strict=True)]
    for number, series in enumerate(tiff.series):
        if groups and forms[number] == forms[number - 1] and "R" not in series.axes:
            groups[-1].append(number)
        else:
            groups.append([number])
    return [
        Image([tiff.series[number] for number in group], "R", own, ome.spacing(own))
        for group, own in zip(groups, ome.split(xml, groups), strict=True)
    ]


def check_decodable(page: Any) -> None:
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise UnsupportedError(
            f"the compression {name} is not supported; save it with LZW or Deflate, or try "
            "pip install -U tifffile imagecodecs"
        )


def check_complete(parts: list[Any], log: Log) -> None:
    """tifffile logs damage and goes on, with fewer planes or with zeros for the missing ones."""
    for page in (page for part in parts for page in part.pages):
        if page is None:
            raise EOFError("some planes are missing")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=0) > page.parent.filehandle.size:
            raise EOFError("it ends before its pixels do")
    for record in log:
        message = record.getMessage()
        # A tag that cannot be parsed is skipped, and does the pixels no harm.
        if not re.search("TiffTag|GDAL_NODATA", message) and (
            record.levelno >= logging.ERROR or re.search("missing|invalid|failed", message)
        ):
            raise ValueError(re.sub(r"^<.*?> ", "", message))
