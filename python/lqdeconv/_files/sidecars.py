"""Small files that lie beside a map and place it. They are neither read nor written."""

import os
from dataclasses import replace
from pathlib import Path

from .picture import Picture


def with_sidecars_named(picture: Picture, path: Path) -> Picture:
    parts = tuple(f"what {sidecar.name} says" for sidecar in _sidecars_of(path))
    return replace(picture, left_out=picture.left_out + parts)


def _sidecars_of(path: Path) -> list[Path]:
    """World files, which for a.tif are a.tfw, a.tifw and a.wld; and GDAL's a.tif.aux.xml."""
    own = path.suffix[1:]
    endings = (own[:1] + own[-1:] + "w", own + "w", "wld", own + ".aux.xml") if own else ()
    cased = [ending.upper() for ending in endings[:3] if own.isupper()]
    beside = (path.with_name(f"{path.stem}.{ending}") for ending in (*endings, *cased))
    return list(filter(os.path.isfile, beside))
