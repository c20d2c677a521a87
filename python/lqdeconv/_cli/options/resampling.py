"""Brings a PSF from a file to the image's voxel size, where both files state one."""

import math
import warnings

import numpy as np

from ..._base.machine import require_memory
from ..._files import Array, Picture
from ..._files.units import is_length

_SAME = 0.02
# The PSF's step over the image's. Beyond these, one of the files has the wrong unit.
_FINEST, _COARSEST = 1 / 50, 8
# What programs write for a picture that nobody calibrated.
_DEFAULT_DPI = (1, 2.54, 72, 96, 150, 300)


def at_image_sampling(
    kernel: Array,
    axes: str,
    psf: Picture,
    image: Picture,
    flag: tuple[float, ...] | None,
    factor: int,
) -> Array:
    """`axes` are the kernel's, `flag` is --spacing, and `image` is enlarged by `factor`."""
    spatial = [index for index, axis in enumerate(axes) if axis not in "CS"]
    letters = "ZYX"[-len(spatial) :]
    given = dict(zip(letters[::-1], (flag or ())[::-1], strict=False))
    steps = {
        axis: (psf.spacing[axis], given.get(axis, image.spacing[axis]))
        for axis in letters
        if axis in psf.spacing and axis in image.spacing
    }
    steps = {axis: pair for axis, pair in steps.items() if not math.isclose(*pair, rel_tol=_SAME)}
    doubt = None
    if _is_default(psf, 1) or _is_default(image, factor):
        doubt = "one of the files seems not to be calibrated"
    elif not all(math.isclose(to, image.spacing[a], rel_tol=_SAME) for a, (_, to) in steps.items()):
        doubt = "--spacing need not be in the PSF's units"
    elif not all(_FINEST <= own / wanted <= _COARSEST for own, wanted in steps.values()):
        doubt = "one of the files seems to have the wrong unit"
    if doubt:
        _remark(steps, f"the PSF is used as it is, since {doubt}")
        return kernel
    if "Z" in steps and (_lacks_z_step(psf) or _lacks_z_step(image)):
        _remark({"Z": steps.pop("Z")}, "its planes are kept, since 1 is only ImageJ's default")
    _remark(steps, "the PSF is resampled to match")
    # The axes that shrink go first, which saves memory.
    for axis, (own, wanted) in sorted(steps.items(), key=lambda item: item[1][0] / item[1][1]):
        kernel = _resampled(kernel, spatial[letters.index(axis)], own / wanted)
    return kernel


def _remark(steps: dict[str, tuple[float, float]], outcome: str) -> None:
    if steps:
        own, wanted = (", ".join(f"{pair[i]:.4g}" for pair in steps.values()) for i in (0, 1))
        warnings.warn(
            f"the PSF's {', '.join(steps)} step is {own} but the image's is {wanted}; {outcome}",
            stacklevel=2,
        )


def _is_default(picture: Picture, factor: int) -> bool:
    """Whether its pixel is a printer's dot, or a 1 that may stand for any size."""
    side = picture.spacing.get("X", 0) * factor
    imagej = getattr(picture.native, "imagej", None) or {}
    if math.isclose(side, 1):  # ImageJ names a unit only once it is given one.
        return not is_length(imagej.get("unit"))
    return any(math.isclose(side * dpi, 25400, rel_tol=1e-3) for dpi in _DEFAULT_DPI)


def _lacks_z_step(picture: Picture) -> bool:
    imagej = getattr(picture.native, "imagej", None)
    return imagej is not None and "spacing" not in imagej


def _resampled(kernel: Array, axis: int, ratio: float) -> Array:
    """Each new sample gets the light that falls in it; `ratio` is the old step over the new.

    Interpolating the running sum keeps the total. Doing so monotonically adds no negative values.
    """
    from scipy.interpolate import PchipInterpolator

    size = kernel.shape[axis]
    reach = math.ceil((size // 2 + 0.5) * ratio - 0.5 - 1e-6)
    require_memory(8 * kernel.size // size * (10 * size + 6 * reach))
    edges = np.arange(size + 1) - size // 2 - 0.5
    wanted = (np.arange(-reach, reach + 2) - 0.5) / ratio
    running = np.insert(np.cumsum(kernel, axis), 0, 0, axis)
    # Far out in the wings, a slope's reciprocal overflows on its way to 0.
    with np.errstate(over="ignore"):
        curve = PchipInterpolator(edges, running, axis)
    return np.asarray(np.diff(curve(wanted.clip(edges[0], edges[-1])), axis=axis))
