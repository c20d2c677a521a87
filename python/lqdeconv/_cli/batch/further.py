"""A file's further images, which the flags may not suit as they suit its first."""

import warnings
from collections.abc import Callable, Sequence
from typing import TypeVar

_Image = TypeVar("_Image")
_Work = TypeVar("_Work")


def prepare_each(images: Sequence[_Image], prepare: Callable[[_Image], _Work]) -> list[_Work]:
    """An overview beside a stack, say, is left out for a 3-D PSF; it does not stop the stack."""
    prepared = [prepare(images[0])]
    for image in images[1:]:
        try:
            prepared.append(prepare(image))
        except ValueError as error:
            warnings.warn(f"one of the file's further images is left out: {error}", stacklevel=2)
    return prepared
