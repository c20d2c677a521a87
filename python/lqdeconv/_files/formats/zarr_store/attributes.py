"""An array's attributes, and those of them that describe its values."""

import base64
import copy
import struct
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import nodata
from ...picture import Picture

_NODATA = ("_FillValue", "missing_value", "nodata")
_CALIBRATION = ("scale_factor", "add_offset", "valid_range", "valid_min", "valid_max", "units")


@dataclass(frozen=True)
class ZarrMetadata:
    version: int = 3
    attributes: dict[str, Any] = field(default_factory=dict)
    dimension_names: tuple[str | None, ...] | None = None
    dtype: np.dtype[Any] | None = None
    fill_value: Any = 0
    ome_group: dict[str, Any] | None = None  # Its attributes, with only the first level listed.

    def upscaled(self, factor: int) -> "ZarrMetadata":
        return ZarrMetadata(self.version, {}, self.dimension_names)


def nodata_of(kept: ZarrMetadata, dtype: np.dtype[Any]) -> float | None:
    value = next((kept.attributes[key] for key in _NODATA if key in kept.attributes), None)
    if isinstance(value, list) and value:
        value = value[0]
    elif isinstance(value, str) and len(value) == 12 and value.endswith("="):
        (value,) = struct.unpack("<d", base64.b64decode(value))  # xarray's form for floats.
    # In version 2, xarray declares it as the fill value. Other writers mean nothing by that.
    from_xarray = kept.version == 2 and "_ARRAY_DIMENSIONS" in kept.attributes
    if value is None and from_xarray and kept.ome_group is None:
        value = kept.fill_value
    return nodata.declared(value, dtype)


def array_options(header: Picture, kept: ZarrMetadata) -> dict[str, Any]:
    """Arguments of `create_array` that say of the new values only what holds for them."""
    attributes, dtype, mark = copy.deepcopy(kept.attributes), header.pixels.dtype, header.nodata
    for key in ("actual_range", *(_CALIBRATION if header.rescaled else ())):
        if attributes.pop(key, None) is not None:
            warnings.warn(f"the attribute {key} no longer holds, and is left out", stacklevel=2)
    fill = kept.fill_value if kept.fill_value is None or dtype == kept.dtype else 0
    if mark is not None and dtype != kept.dtype:
        fill = mark
        attributes |= {key: mark for key in _NODATA if key in attributes}
        if kept.version == 3:
            packed = base64.b64encode(struct.pack("<d", mark)).decode()
            attributes["_FillValue"] = packed if dtype.kind == "f" else mark
    return {"dtype": dtype, "attributes": attributes, "fill_value": fill}
