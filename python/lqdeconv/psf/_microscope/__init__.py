"""The PSFs of fluorescence microscopes, from their optics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from .._grid import Grid, grid_of
from .._taps import checked_shape, normalised, resized, trimmed
from .instrument import Microscope
from .lens import Lens

# The share of a confocal PSF's faint rim that is left out along each axis.
_CONFOCAL_LOSS = 0.01


def widefield(
    na: float,
    wavelength: float,
    spacing: Sequence[float],
    *,
    index: float = 1.518,
    sample_index: float | None = None,
    depth: float | Sequence[float] = 0,
    shape: Sequence[int] | None = None,
) -> Any:
    """Return the PSF of a widefield fluorescence microscope.

    The model is scalar diffraction, with the spherical aberration that comes of focusing into a
    sample whose refractive index is not the immersion's. Lengths are in any one unit.

    Parameters
    ----------
    na : float
        The objective's numerical aperture.
    wavelength : float
        That of the emitted light, in vacuum.
    spacing : sequence of float
        The voxel's size (z, y, x) for a stack, where z is the step of the focus drive; or the
        pixel's (y, x) for one plane in focus.
    index : float
        The immersion's refractive index: 1 for air, 1.33 for water, 1.518 for oil.
    sample_index : float, optional
        The sample's refractive index; by default the immersion's.
    depth : float or sequence of float
        How far from the coverslip the point lies. It matters only if the indices differ. A
        sequence gives a `Grid`, whose equal cells along z have their centres at these depths.
    shape : sequence of int, optional
        The PSF's shape. By default it reaches six times as far in z as the first dark point on
        the axis, and is as wide as the cone of light is there.

    Returns
    -------
    ndarray or Grid
        The mean light in each voxel, centred on the best focus. Later planes are focused deeper
        in the sample; take ``psf[::-1]`` for a stack that was recorded the other way.

    Examples
    --------
    >>> widefield(1.2, 0.52, (0.25, 0.1, 0.1), index=1.33).shape
    (35, 169, 169)
    >>> widefield(1.4, 520, (65, 65)).shape
    (51, 51)
    """
    if np.ndim(depth):
        optics: dict[str, Any] = {"index": index, "sample_index": sample_index, "shape": shape}
        return _by_depth(partial(widefield, na, wavelength, spacing, **optics), depth)
    lens = _lens(na, wavelength, index, sample_index, depth)
    return _sampled(Microscope(lens), spacing, shape)


def confocal(
    na: float,
    wavelength: float,
    spacing: Sequence[float],
    *,
    excitation: float | None = None,
    pinhole: float = 1.0,
    index: float = 1.518,
    sample_index: float | None = None,
    depth: float | Sequence[float] = 0,
    shape: Sequence[int] | None = None,
) -> Any:
    """Return the PSF of a confocal microscope.

    It is the focus of the exciting light, times the share of the emitted light that passes the
    pinhole. Lengths are in any one unit.

    Parameters
    ----------
    na, wavelength, spacing
        As for `widefield`; `wavelength` is that of the emitted light.
    excitation : float, optional
        The exciting wavelength; by default 0.94 of the emitted one.
    pinhole : float
        Its diameter in Airy units, which are ``1.22 * wavelength / na`` in the sample.
    index, sample_index, depth
        As for `widefield`.
    shape : sequence of int, optional
        The PSF's shape. By default it leaves out only a faint rim.

    Returns
    -------
    ndarray or Grid
        The mean light in each voxel, centred on the best focus.

    Examples
    --------
    >>> confocal(1.2, 0.52, (0.25, 0.1, 0.1), index=1.33, pinhole=0.8).shape
    (19, 23, 23)
    """
    if np.ndim(depth):
        optics: dict[str, Any] = {"index": index, "sample_index": sample_index, "shape": shape}
        optics |= {"excitation": excitation, "pinhole": pinhole}
        return _by_depth(partial(confocal, na, wavelength, spacing, **optics), depth)
    lens = _lens(na, wavelength, index, sample_index, depth)
    exciting = 0.94 * lens.wavelength if excitation is None else excitation
    exciting = checks.positive("excitation", exciting)
    if not 0.25 <= exciting / lens.wavelength <= 4:
        raise ValueError(
            f"excitation is {exciting:g} but wavelength is {lens.wavelength:g}; "
            "expected both in one unit"
        )
    pinhole = checks.number("pinhole (in Airy units)", pinhole, 0, 100, above=True)
    taps = _sampled(Microscope(lens, exciting, pinhole), spacing, shape)
    return normalised(trimmed(taps, _CONFOCAL_LOSS)) if shape is None else taps


def _by_depth(make: Callable[..., NDArray[np.float64]], depths: Any) -> Grid:
    if np.ndim(depths) > 1 or not len(depths):
        raise ValueError(f"depth is {depths!r}; expected a number or a sequence of numbers")
    psfs = [make(depth=depth) for depth in depths]
    if psfs[0].ndim != 3:
        raise ValueError("a sequence of depths gives cells along z, so spacing must be (z, y, x)")
    return grid_of(psfs, (len(psfs), 1, 1))


def _lens(
    na: float, wavelength: float, index: float, sample_index: float | None, depth: Any
) -> Lens:
    na, index = checks.number("na", na, 0.001), checks.number("index", index, 1, 4)
    if na >= index:
        raise ValueError(
            f"na is {na:g}, but must be below the immersion's index, which is {index:g}"
        )
    sample = index if sample_index is None else checks.number("sample_index", sample_index, 1, 4)
    wavelength = checks.number("wavelength", wavelength, 1e-30, 1e30)
    depth = checks.number("depth", depth)
    if depth > 1e5 * wavelength:
        raise ValueError(
            f"depth is {depth:g} but wavelength is {wavelength:g}; expected both in one unit"
        )
    return Lens(na, wavelength, index, sample, 0.0 if sample == index else depth)


def _sampled(
    microscope: Microscope, spacing: Sequence[float], shape: Sequence[int] | None
) -> NDArray[np.float64]:
    if np.ndim(spacing) != 1 or len(spacing) not in (2, 3):
        raise ValueError(f"spacing is {spacing!r}; expected (z, y, x) or (y, x)")
    sides = [checks.positive("spacing", side) for side in spacing]
    voxel = (sides[0] if len(sides) == 3 else 0.0, sides[-2], sides[-1])
    wanted = None if shape is None else checked_shape("shape", shape, len(sides))
    taps = microscope.psf(voxel, wanted and [length // 2 for length in (1, *wanted)[-3:]])
    taps = taps if len(sides) == 3 else taps[0]
    return normalised(resized(taps, wanted or taps.shape))
