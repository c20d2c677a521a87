"""GeoTIFF's tags, and those that GDAL adds."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...picture import Picture

NODATA = 42113
_SCALE, _TIE_POINTS, _MATRIX, _KEYS, _RPC, _GDAL_ITEMS = 33550, 33922, 34264, 34735, 50844, 42112
_TYPES = {
    **dict.fromkeys((_SCALE, _TIE_POINTS, _MATRIX, _RPC, 34736), "d"),
    **dict.fromkeys((34737, _GDAL_ITEMS), "s"),
    _KEYS: "H",
}
_PIXEL_IS_POINT = (1025, 0, 1, 2)


@dataclass(frozen=True)
class GeoTags:
    values: dict[int, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, page: Any) -> "GeoTags":
        values = {}
        for tag in (page.tags[code] for code in _TYPES if code in page.tags):
            # Text is taken as stored, since the keys point into it by position.
            is_text = _TYPES[tag.code] == "s"
            values[tag.code] = tag.astuple()[3] if is_text else np.ravel(tag.value).tolist()
        return cls(values)

    @property
    def place_the_image(self) -> bool:
        return bool(self.values.keys() & {_TIE_POINTS, _MATRIX, _RPC})

    def upscaled(self, factor: int) -> "GeoTags":
        """Keep every point of the picture at its place on the map."""
        new = {c: np.array(v, float) for c, v in self.values.items() if _TYPES[c] == "d"}
        keys = self.values.get(_KEYS, [])
        from_middle = any(tuple(keys[i : i + 4]) == _PIXEL_IS_POINT for i in range(4, len(keys), 4))
        # Where the old origin lies among the new pixels.
        middle = (factor - 1) / 2
        origin = middle if from_middle else 0
        if _SCALE in new:
            new[_SCALE][:2] /= factor
        if _TIE_POINTS in new:
            for axis in (0, 1):
                new[_TIE_POINTS][axis::6] = new[_TIE_POINTS][axis::6] * factor + origin
        if _MATRIX in new:
            matrix = new[_MATRIX].reshape(4, 4)
            matrix[:, :2] /= factor
            matrix[:, 3] -= origin * matrix[:, :2].sum(axis=1)
        if _RPC in new:  # The line's and the sample's offsets, then their scales.
            new[_RPC][2:4] = new[_RPC][2:4] * factor + middle
            new[_RPC][7:9] *= factor
        return GeoTags(self.values | {code: values.tolist() for code, values in new.items()})

    def extra_tags(self, picture: Picture) -> list[tuple[Any, ...]]:
        """For `tifffile.imwrite`."""
        values = dict(self.values)
        if _GDAL_ITEMS in values:
            values[_GDAL_ITEMS] = _items_that_hold(values[_GDAL_ITEMS], picture.rescaled)
        if picture.nodata is not None:
            values[NODATA] = repr(picture.nodata).removesuffix(".0")
        return [(code, _TYPES.get(code, "s"), len(v), v, True) for code, v in values.items()]


def _items_that_hold(xml: bytes, rescaled: bool) -> bytes:
    stale = {"statistics": rb'name="STATISTICS_'}
    if rescaled:
        stale["scale, offset and unit"] = rb'role="(scale|offset|unittype)"'
    for name, mark in stale.items():
        xml, count = re.subn(rb"\s*<Item [^>]*%b[^>]*>[^<]*</Item>" % mark, b"", xml)
        if count:
            warnings.warn(f"the bands' {name} no longer hold, and are left out", stacklevel=2)
    return xml
