"""Units of length, as microscopy files spell them."""

_MICROMETRES = {
    "pm": 1e-6, "å": 1e-4, "nm": 1e-3, "um": 1.0, "µm": 1.0, "μm": 1.0, "\\u00b5m": 1.0,
    "micron": 1.0, "microns": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6, "in": 25400.0, "inch": 25400.0,
    "angstrom": 1e-4, "nanometer": 1e-3, "micrometer": 1.0, "millimeter": 1e3,
    "picometer": 1e-6, "centimeter": 1e4, "meter": 1e6, "kilometer": 1e9,
}  # fmt: skip


def in_micrometres(length: float, unit: object) -> float:
    """An unknown unit leaves the length as it is, which keeps the ratios between axes right."""
    return length * _MICROMETRES.get(str(unit).lower(), 1.0)


def is_length(unit: object) -> bool:
    return str(unit).lower() in _MICROMETRES
