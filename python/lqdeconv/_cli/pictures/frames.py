"""Split a picture into the frames that the library restores one at a time."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._files import Array, Picture


@dataclass(frozen=True)
class Layout:
    """The part each axis plays. A frame has the spatial axes, then colour if there is any."""

    axes: str
    shape: tuple[int, ...]
    spatial: tuple[int, ...]

    @classmethod
    def of(cls, picture: Picture, spatial_ndim: int) -> "Layout":
        axes, shape = picture.axes, picture.pixels.shape
        if spatial_ndim == 1 and axes == "YX" and not picture.labelled and shape[-1] <= 4:
            axes = "XS"  # The library's rule: a short last axis holds channels.
        if spatial_ndim > 1 and "Y" not in axes:
            raise ValueError(f"this is a 1-D signal, where {spatial_ndim} axes are needed")
        depth = [_depth_axis(axes, picture.labelled)] if spatial_ndim == 3 else []
        return cls(axes, shape, (*depth, *(axes.index(axis) for axis in "YX"[-spatial_ndim:])))

    @property
    def channel_axis(self) -> int | None:
        return -1 if "S" in self.axes else None

    @property
    def stacked(self) -> tuple[int, ...]:
        """The axes along which frames lie."""
        return tuple(i for i, axis in enumerate(self.axes) if i not in self.spatial and axis != "S")

    @property
    def frame_count(self) -> int:
        return math.prod(self.shape[axis] for axis in self.stacked)

    def length(self, axis: str) -> int:
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    def frames(self) -> Iterator[tuple[tuple[int | slice, ...], int]]:
        """Each frame's index into the pixels, and its place on the C axis (0 without one)."""
        for position in np.ndindex(*(self.shape[axis] for axis in self.stacked)):
            place = dict(zip(self.stacked, position, strict=True))
            index = tuple(place.get(axis, slice(None)) for axis in range(len(self.axes)))
            yield index, place.get(self.axes.find("C"), 0)

    def spacing(
        self, picture: Picture, given: tuple[float, ...] | None
    ) -> tuple[float, ...] | None:
        """The sides of a pixel or voxel, from the flag or else the file; None if not known."""
        letters = "ZYX"[-len(self.spatial) :]
        if given is not None and len(given) != len(letters):
            raise ValueError(f"--spacing has {len(given)} value(s); give {','.join(letters)}")
        if given is None and all(letter in picture.spacing for letter in letters):
            sides = tuple(picture.spacing[letter] for letter in letters)
            return None if math.isclose(min(sides), max(sides), rel_tol=1e-3) else sides
        return given

    def broadcast_mask(self, trusted: Array) -> Array:
        """A mask for a plane, a frame, a position or the whole file, at the pixels' shape."""
        every = tuple(i for i, axis in enumerate(self.axes) if axis != "S")
        position = tuple(i for i in every if self.axes[i] != "R")
        for covered in (every, self.spatial, every[-2:], position):
            if trusted.shape == tuple(self.shape[axis] for axis in covered):
                others = [axis for axis in range(len(self.axes)) if axis not in covered]
                return np.broadcast_to(np.expand_dims(trusted, others), self.shape)
        image_shape = tuple(self.shape[axis] for axis in every)
        raise ValueError(f"the mask has shape {trusted.shape} but the image has {image_shape}")


def plane_count(picture: Picture) -> int:
    """The length of the axis that would be Z, or 1 if there is none."""
    has_one = "Z" in picture.axes or "Q" in picture.axes
    return picture.pixels.shape[_depth_axis(picture.axes, picture.labelled)] if has_one else 1


def _depth_axis(axes: str, labelled: bool) -> int:
    depth = axes.find("Z") if "Z" in axes else axes.rfind("Q")
    if depth < 0 and not labelled and (depth := axes.index("Y") - 1) >= 0:
        kind = "time" if axes[depth] == "T" else "channels"
        warnings.warn(f"the file's axis of {kind} is taken as depth, for want of Z", stacklevel=2)
    if depth < 0:
        raise ValueError(f"a 3-D PSF or spacing needs a Z stack, but this file's axes are {axes}")
    return depth
