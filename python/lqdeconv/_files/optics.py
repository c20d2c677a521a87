"""What a file says of the microscope that recorded it."""

import math
from dataclasses import dataclass
from xml.etree import ElementTree

from .picture import Picture
from .units import in_micrometres

INDEX_OF_MEDIUM = {"air": 1.0, "water": 1.33, "waterdipping": 1.33, "glycerol": 1.47, "oil": 1.518}


@dataclass(frozen=True)
class Optics:
    """Of one channel. Wavelengths are in nanometres, and None is what the file does not say."""

    na: float | None = None
    index: float | None = None
    wavelength: float | None = None
    excitation: float | None = None


def optics_of(picture: Picture) -> list[Optics]:
    """One for each place along the picture's C axis, from its OME description."""
    count = picture.pixels.shape[picture.axes.index("C")] if "C" in picture.axes else 1
    xml = getattr(picture.native, "ome_xml", None)
    root = ElementTree.fromstring(xml or "<OME/>")
    image = root.find("{*}Image")
    if image is None:
        return [Optics()] * count
    settings = _attributes(image.find("{*}ObjectiveSettings"))
    objective = _objective(root, settings.get("ID"))
    media = (settings.get("Medium", ""), objective.get("Immersion", ""))
    indices = [
        _number(settings, "RefractiveIndex"),
        *(INDEX_OF_MEDIUM.get(m.lower()) for m in media),
    ]
    channels = [channel.attrib for channel in image.findall("{*}Pixels/{*}Channel")]
    return [
        Optics(
            _number(objective, "LensNA"),
            next((index for index in indices if index and index >= 1), None),
            _nanometres(channel, "EmissionWavelength"),
            _nanometres(channel, "ExcitationWavelength"),
        )
        for channel in (channels + [{}] * count)[:count]
    ]


def _objective(root: ElementTree.Element, name: str | None) -> dict[str, str]:
    """The one that the image names, or else the instrument's only one."""
    every = root.findall("{*}Instrument/{*}Objective")
    named = [each for each in every if each.get("ID") == name] or every
    return named[0].attrib if len(named) == 1 else {}


def _attributes(element: ElementTree.Element | None) -> dict[str, str]:
    return {} if element is None else element.attrib


def _number(attributes: dict[str, str], name: str) -> float | None:
    """Programs write 0, -1 or NaN for what they do not know."""
    try:
        value = float(attributes.get(name, ""))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def _nanometres(channel: dict[str, str], name: str) -> float | None:
    value = _number(channel, name)
    return value and 1000 * in_micrometres(value, channel.get(f"{name}Unit", "nm"))
