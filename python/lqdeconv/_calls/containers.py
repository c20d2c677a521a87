"""Dask and xarray arrays."""

from __future__ import annotations

import math
import warnings
from numbers import Real
from typing import Any

from .._base.foreign import is_instance


def is_dask(value: Any) -> bool:
    return is_instance(value, "dask.array", "Array")


def is_labelled(value: Any) -> bool:
    return is_instance(value, "xarray", "DataArray")


def plain_like(mask: Any, image: Any) -> Any:
    """A labelled mask's values, with the axes of the labelled image in the image's order."""
    if mask is None:
        _warn_of_fill_value(image)
    if not is_labelled(mask):
        return mask
    if not mask.sizes.items() <= image.sizes.items():
        raise ValueError(
            f"mask has dimensions {dict(mask.sizes)}; they must be among the image's, "
            f"{dict(image.sizes)}"
        )
    for name, labels in mask.indexes.items():
        if name in image.indexes and not labels.equals(image.indexes[name]):
            raise ValueError(
                f"mask and image have different coordinates along {name!r}; align them first"
            )
    return mask.variable.set_dims(image.dims).data


def _warn_of_fill_value(image: Any) -> None:
    """xarray turns it into NaN and drops the attribute, unless told not to, as rioxarray does."""
    fill = image.attrs.get("_FillValue")
    if not isinstance(fill, Real) or math.isnan(fill):
        return
    if is_dask(image.data) or (image.data == fill).any():
        warnings.warn(
            f"image has a _FillValue of {fill}, which is taken as signal; to leave those "
            "pixels out, pass mask=image != image.attrs['_FillValue']",
            stacklevel=5,
        )


def relabelled(values: Any, image: Any) -> Any:
    """New values, with the image's coordinates, name and attributes."""
    result = image.copy(deep=False, data=values)
    result.attrs.pop("actual_range", None)  # of the old values
    if values.dtype != image.dtype:
        result.encoding = {}  # or saving it would go back to the old type
    return result
