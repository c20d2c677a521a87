"""A header's cards: made writable, and kept true of new values."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.io import fits

from ...picture import Array

# These describe the old values or their encoding, and would be wrong for the new ones.
_STALE = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")
_STATISTICS: dict[str, Callable[[Array], Any]] = {
    "IRAF-MIN": np.min,
    "IRAF-MAX": np.max,
    "DATAMEAN": np.mean,
}
_CALIBRATION = r"BUNIT|E?GAIN|SATURATE|PHOTFLAM|PHOTFNU|MAGZPT?|MAGZERO|PHOTZP|ZEROPT"


def mended(header: fits.Header) -> fits.Header:
    """A copy that astropy will write. Old programs leave tabs and bad values in theirs."""
    return fits.Header([_mended(card) for card in header.cards])


def _mended(card: fits.Card) -> fits.Card:
    # No public attribute gives the text of a card that cannot be parsed.
    text = re.sub(r"[^ -~]", " ", card._image or card.image)
    try:
        card = fits.Card.fromstring(text)
        card.verify("silentfix+ignore")
        card.value, card.comment, card.image  # noqa: B018  (each is parsed when it is asked for)
    except (fits.VerifyError, ValueError):
        return fits.Card("COMMENT", text.rstrip())
    return card


def for_values(header: fits.Header, pixels: Array, *, rescaled: bool) -> fits.Header:
    header = header.copy()
    for keyword in _STALE:
        header.remove(keyword, ignore_missing=True, remove_all=True)
    for keyword in _STATISTICS.keys() & set(header):
        if np.isfinite(value := float(_STATISTICS[keyword](pixels))):
            header[keyword] = value
    if rescaled:
        remove(header, _CALIBRATION, "the values were rescaled")
    return header


def remove(header: fits.Header, pattern: str, cause: str) -> None:
    stale = [index for index, key in enumerate(header) if re.fullmatch(pattern, key)]
    names = dict.fromkeys(header.cards[index].rawkeyword for index in stale)
    for index in reversed(stale):
        del header[index]
    if stale:
        warnings.warn(f"{cause}, so the header loses {', '.join(names)}", stacklevel=2)
