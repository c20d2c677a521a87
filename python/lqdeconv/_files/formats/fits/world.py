"""Keep every point's world coordinates when the pixels become smaller along axes 1 and 2."""

import math
import re
from collections.abc import Callable
from typing import Any

from astropy.io import fits

from .cards import remove

_LOOKUP_TABLES = ("WCSDVARR", "D2IMARR")
_DISTORTIONS = r"(C[PQ](DIS|ERR)\d|D[PQ]\d|DVERR|D2IM\w*|AXISCORR|NPOLEXT)[A-Z]?(\..*)?"
_LINEAR = re.compile(r"(?:CTYPE|CRVAL|CRPIX|CDELT|(?:PC|CD)\d+_)\d+([A-Z]?)")
_MATRIX = re.compile(r"(PC|CD)(?:(\d+)_(\d+)|(\d{3})(\d{3}))([A-Z]?)")


def is_described(header: fits.Header) -> bool:
    return bool(str(header.get("CTYPE1", "")).strip()) or "PLTRAH" in header


def tables_of(header: fits.Header, units: fits.HDUList) -> list[Any]:
    """The other units that the header's coordinates cannot do without."""
    names = {str(value).upper() for key, value in header.items() if re.fullmatch(r"PS\d+_0.?", key)}
    if any(re.match(r"C[PQ]DIS|D2IM|AXISCORR", key) for key in header):
        names.update(_LOOKUP_TABLES)
    return [unit for unit in units[1:] if unit.name in names]


def upscaled(header: fits.Header, tables: list[Any], factor: int) -> tuple[fits.Header, list[Any]]:
    header = header.copy()
    for key, value in list(header.items()):
        if _is_number(value) and (rule := _rule(key, factor)):
            header[key] = rule(value)
        elif key in ("DATASEC", "TRIMSEC", "BIASSEC"):
            header[key] = _section(str(value), factor)
    for version in sorted({found[1] for key in header if (found := _LINEAR.fullmatch(key))}):
        _scale_linear_part(header, version, factor)
    remove(header, r"BAYERPAT|[XY]BAYROFF", "the enlarged picture is no colour mosaic")
    kinds = {str(v).lower() for k, v in header.items() if re.match(r"C[PQ]DIS|D2IMDIS", k)}
    if kinds - {"lookup"} or any(re.match("CQDIS|AXISCORR", key) for key in header):
        remove(header, _DISTORTIONS, "this kind of distortion cannot be enlarged")
        tables = [table for table in tables if table.name not in _LOOKUP_TABLES]
    return header, [_lookup_table(t, factor) if t.name in _LOOKUP_TABLES else t for t in tables]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _moved(pixel: float, factor: int) -> float:
    """FITS counts from 1, at the middle of the first pixel."""
    return (pixel - 0.5) * factor + 0.5


def _rule(key: str, factor: int) -> Callable[[float], float] | None:
    if re.fullmatch(r"LTV[12]", key):
        return lambda value: _moved(value, factor)
    # A pixel keeps its level, so a star's sum grows with the number of pixels.
    if re.fullmatch(r"MAGZPT?|MAGZERO|PHOTZP|ZEROPT", key):
        return lambda value: value + 5 * math.log10(factor)
    if re.fullmatch(r"PHOTFLAM|PHOTFNU", key):
        return lambda value: value / factor**2
    if re.fullmatch(r"[XY]PIX(EL)?SZ|PIXSIZE[12]?|PIXSCAL[E12]?|SECPIX[12]?", key):
        return lambda value: value / factor
    if re.fullmatch(r"CNPIX[12]|LTM[12]_\d|IMAGE[WH]|[AB]_DMAX|(CP|D2IM)ERR[12]", key):
        return lambda value: value * factor
    if sip := re.fullmatch(r"[AB]P?_(\d+)_(\d+)", key):
        return lambda value: value * float(factor) ** (1 - int(sip[1]) - int(sip[2]))
    return None


def _section(text: str, factor: int) -> str:
    def scaled(side: re.Match[str]) -> str:
        ends = int(side[1]), int(side[2])
        low, high = (min(ends) - 1) * factor + 1, max(ends) * factor
        return f"{low}:{high}" if ends[0] <= ends[1] else f"{high}:{low}"

    return re.sub(r"(\d+):(\d+)", scaled, text, count=2)


def _scale_linear_part(header: fits.Header, version: str, factor: int) -> None:
    """Cards that are absent have defaults, which must change as well."""
    matrices: dict[str, dict[tuple[int, int], str]] = {"PC": {}, "CD": {}}
    for key, value in header.items():
        if (found := _MATRIX.fullmatch(key)) and found[6] == version and _is_number(value):
            matrices[found[1]][int(found[2] or found[4]), int(found[3] or found[5])] = key
    pc, cd = matrices["PC"], matrices["CD"]

    def number(key: str, default: float) -> float:
        return float(header[key]) if _is_number(header.get(key)) else default

    # CDELT scales the rows of PC. That is as good as its columns, unless a third axis mixes in.
    mixed = any((row > 2) != (column > 2) and header[key] for (row, column), key in pc.items())
    scaled = [key for (_, column), key in cd.items() if column <= 2]
    for axis in (1, 2):
        header[f"CRPIX{axis}{version}"] = _moved(number(f"CRPIX{axis}{version}", 0), factor)
        step = f"CDELT{axis}{version}"
        if mixed:
            pc.setdefault((axis, axis), f"PC{axis}_{axis}{version}")
            scaled += [key for (_, column), key in pc.items() if column == axis]
        elif pc or not cd or step in header:
            scaled.append(step)
    for key in scaled:
        header[key] = number(key, 1) / factor


def _lookup_table(table: Any, factor: int) -> Any:
    """Both where it is sampled and what it holds are in the image's pixels."""
    header = table.header.copy()
    for axis in (1, 2):
        header[f"CRPIX{axis}"] = header.get(f"CRPIX{axis}", 0.0)
        header[f"CRVAL{axis}"] = _moved(header.get(f"CRVAL{axis}", 0.0), factor)
        header[f"CDELT{axis}"] = header.get(f"CDELT{axis}", 1.0) * factor
    for checksum in ("CHECKSUM", "DATASUM"):
        header.remove(checksum, ignore_missing=True)
    return fits.ImageHDU(table.data * factor, header)
