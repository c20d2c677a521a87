"""OME-TIFFs whose planes lie in several files, of which some may be missing or renamed."""

import warnings
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ...errors import UnsupportedError
from . import ome

_PLACES = "{*}Pixels/{*}TiffData"


class Found(NamedTuple):
    file: Path  # The TIFF to open.
    xml: str | None  # Of the images to read; None to read only the file's own pages.
    spacing: dict[str, float]
    is_shared: bool  # Whether other files are part of what is read.


def is_companion(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) not in (b"II", b"MM")


def whole_set(companion: Path) -> Found:
    root = ElementTree.parse(companion).getroot()
    names = [name for image in root.findall("{*}Image") for name in _files_of(image)]
    if not names:
        raise UnsupportedError("this OME-XML file names no TIFF files; convert it with bfconvert")
    if absent := [name for name in names if not (companion.parent / name).is_file()]:
        raise UnsupportedError(f"{absent[0]}, which holds some of its planes, is missing")
    return Found(companion.parent / names[0], ome.text_of(root), {}, True)


def part_in(path: Path, xml: str) -> Found:
    """The images that have a plane in this file, whose description is `xml`."""
    root = ElementTree.fromstring(xml)
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        return _described_elsewhere(path, path.with_name(Path(pointer.attrib["MetadataFile"]).name))
    _unname_own_file(root, path)
    for image in root.findall("{*}Image"):
        if all(place.find("{*}UUID") is not None for place in image.findall(_PLACES)):
            root.remove(image)
    images = root.findall("{*}Image")
    others = [name for image in images for name in _files_of(image)]
    absent = [name for name in others if not (path.parent / name).is_file()]
    if images and not absent:
        return Found(path, ome.text_of(root), {}, bool(others))
    cause = f"{absent[0]} of its set is missing" if absent else "its OME description names no page"
    warnings.warn(f"{cause}, so only this file's own planes are used", stacklevel=2)
    return Found(path, None, ome.spacing(xml), True)


def _files_of(image: ElementTree.Element) -> list[str]:
    return [uuid.get("FileName", "") for uuid in image.findall(_PLACES + "/{*}UUID")]


def _unname_own_file(root: ElementTree.Element, path: Path) -> None:
    """A plane that names no file is in this one, whatever it has been renamed to."""
    places = root.findall("{*}Image/" + _PLACES)
    named = [(place, uuid) for place in places for uuid in place.findall("{*}UUID")]
    own = [each for each in named if each[1].text == root.get("UUID")]
    own = own or [
        each for each in named if each[1].get("FileName", "").lower() == path.name.lower()
    ]
    if not own and len(named) == len(places) and len({uuid.text for _, uuid in named}) == 1:
        own = named
    for place, uuid in own:
        place.remove(uuid)


def _described_elsewhere(path: Path, description: Path) -> Found:
    warnings.warn(
        f"this is one file of a set, and only its own planes are used; give {description.name} "
        "as the input to restore the whole set",
        stacklevel=2,
    )
    try:
        spacing = ome.spacing(description.read_text("utf-8")) if is_companion(description) else {}
    except (OSError, ValueError, ElementTree.ParseError):
        spacing = {}
    return Found(path, None, spacing, False)
