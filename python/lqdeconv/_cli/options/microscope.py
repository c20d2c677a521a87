"""`--psf widefield` and `--psf confocal`: optics from the command line, or else from the file."""

import math
import re
import warnings
from argparse import ArgumentTypeError
from dataclasses import asdict, dataclass
from typing import Any

import lqdeconv as lq

from ..._files import Array, Picture
from ..._files.optics import INDEX_OF_MEDIUM, Optics, optics_of
from ...psf._grid import grid_of
from ..pictures.frames import Layout, plane_count
from . import values
from .matched import Kernel, MatchedPsf

_IN_ORDER = ("na", "wavelength")
_SHARED = (*_IN_ORDER, "index", "sample_index", "depth", "shape", "cells")
KEYWORDS = {"widefield": _SHARED, "confocal": (*_SHARED, "excitation", "pinhole")}
_WAVELENGTHS, _NANOMETRES = ("wavelength", "excitation"), (100, 20_000)
_MOST_DEEPENING, _MOST_VOXELS = 5, 1 << 22
_MEDIUM_UP_TO_NA = {"air": 0.95, "water": 1.27, "oil": math.inf}
# Likely sides of a voxel, as shares of the first dark point's distance across and along the axis.
_LIKELY_ACROSS, _LIKELY_ALONG = (0.05, 3.0), (0.02, 8.0)


@dataclass(frozen=True)
class MicroscopePsf:
    kind: str
    given: dict[str, Any]
    spacing: tuple[float, ...] | None
    planes_only: bool

    @classmethod
    def parse(
        cls, kind: str, arguments: str, spacing: tuple[float, ...] | None, planes_only: bool
    ) -> "MicroscopePsf":
        # The commas of shape=Z,Y,X do not part arguments.
        arguments = re.sub(r"shape=\d+(,\d+)+", lambda m: m[0].replace(",", "x"), arguments)
        texts = values.named(arguments, _IN_ORDER, KEYWORDS[kind])
        given = {name: _value(name, text) for name, text in texts.items()}
        if given.get("na", 0) >= given.get("index", math.inf):
            raise ArgumentTypeError("the NA must be below the immersion's index")
        return cls(kind, given, spacing, planes_only)

    def matched_to(self, picture: Picture) -> MatchedPsf:
        stack = not self.planes_only and plane_count(picture) > 1
        letters = "ZYX"[-max(2, len(self.spacing)) :] if self.spacing else "ZYX"[not stack :]
        layout = Layout.of(picture, len(letters))
        if self.spacing and len(self.spacing) != len(letters):
            raise ValueError(f"--spacing has {len(self.spacing)} value(s); give Z,Y,X or Y,X")
        voxel = self.spacing or tuple(picture.spacing.get(axis, 0.0) for axis in letters)
        in_file = optics_of(picture)
        channels = [self._settings(optics) for optics in in_file]
        self._check_complete(channels, dict(zip(letters, voxel, strict=True)))
        if "wavelength" in self.given and len({each.wavelength for each in in_file} - {None}) > 1:
            warnings.warn(
                f"{self.given['wavelength']:g} nm is used for every channel; leave it out to use "
                "the file's wavelength for each",
                stacklevel=2,
            )
        lengths = [layout.shape[axis] for axis in layout.spatial]
        kernels: list[Kernel] = []
        for number, settings in enumerate(channels):
            first = channels.index(settings)
            kernels.append(
                kernels[first] if first < number else self._kernel(settings, voxel, lengths)
            )
        return MatchedPsf(layout, kernels)

    def _settings(self, optics: Optics) -> dict[str, Any]:
        known = {name: value for name, value in asdict(optics).items() if value}
        if "wavelength" in self.given:  # The file's excitation goes with its own emission.
            known.pop("excitation", None)
        return {name: known[name] for name in known if name in KEYWORDS[self.kind]} | self.given

    def _check_complete(self, channels: list[dict[str, Any]], voxel: dict[str, float]) -> None:
        missing = [] if "na" in channels[0] else ["the NA"]
        if unknown := [str(i + 1) for i, each in enumerate(channels) if "wavelength" not in each]:
            some = len(unknown) < len(channels)
            missing.append("the emission wavelength" + f" of channel {', '.join(unknown)}" * some)
        cures = [f"--psf {self.kind}:NA,NANOMETRES"] if missing else []
        if axes := [axis for axis, side in voxel.items() if not side]:
            missing.append(f"the voxel size along {', '.join(axes)}")
            cures += [] if self.planes_only else [f"--spacing {','.join(voxel)} in microns"]
        if missing:
            raise ValueError(
                f"--psf {self.kind} needs {' and '.join(missing)}, which the file does not state"
                + (f"; give {' and '.join(cures)}" if cures else "")
            )

    def _kernel(
        self, settings: dict[str, Any], voxel: tuple[float, ...], lengths: list[int]
    ) -> Kernel:
        """With `cells`, it follows the depth, which is then that of the first plane."""
        if "cells" not in settings:
            return self._made(settings, voxel, lengths)
        if len(voxel) < 3 or "sample_index" not in settings:
            raise ValueError(
                f"--psf {self.kind} with cells follows a stack's depth, so it needs a Z stack, and "
                "sample_index=N for the medium that the stack lies in"
            )
        optics = {name: value for name, value in settings.items() if name != "cells"}
        optics["index"], cells = (
            optics.get("index") or _guess(optics["na"]),
            min(settings["cells"], lengths[0]),
        )
        # The focus moves by less than the drive does, if the sample's index is the lower.
        step = voxel[0] * optics["sample_index"] / optics["index"]
        planes = ((cell + 0.5) * lengths[0] / cells - 0.5 for cell in range(cells))
        depths = [optics.get("depth", 0) + step * max(plane, 0) for plane in planes]
        psfs = [self._made(optics | {"depth": depth}, voxel, lengths) for depth in depths]
        return grid_of(psfs, (len(psfs), 1, 1))

    def _made(
        self, settings: dict[str, Any], voxel: tuple[float, ...], lengths: list[int]
    ) -> Array:
        microns = {name: settings[name] / 1000 for name in _WAVELENGTHS if name in settings}
        optics = settings | microns | {"index": settings.get("index") or _guess(settings["na"])}
        usable = _checked_voxel(voxel, optics["na"], optics["wavelength"], optics["index"])
        try:
            kernel: Array = getattr(lq.psf, self.kind)(spacing=usable, **optics)
            if self.kind == "widefield" and "shape" not in optics and kernel.ndim == 3:
                kernel = _deepened(kernel, lengths[0], usable, optics)
        except ValueError as error:
            raise ValueError(f"--psf {self.kind}, with lengths in microns: {error}") from error
        # Light from further off than the image is long joins no two of its pixels.
        spare = [max(0, side // 2 - n + 1) for side, n in zip(kernel.shape, lengths, strict=True)]
        return kernel[tuple(slice(cut, -cut or None) for cut in spare)]


def _deepened(
    kernel: Array, planes: int, voxel: tuple[float, ...], optics: dict[str, Any]
) -> Array:
    """Haze reaches every plane of a stack. A PSF that ends sooner leaves ghosts above and below."""
    depth, height, width = kernel.shape
    reach = min(planes - 1, _MOST_DEEPENING * depth // 2, _MOST_VOXELS // (2 * height * width))
    if reach <= depth // 2:
        return kernel
    deeper: Array = lq.psf.widefield(spacing=voxel, shape=(2 * reach + 1, height, width), **optics)
    return deeper


def _value(name: str, text: str) -> Any:
    if name == "shape":
        return tuple(values.count(side) for side in text.lower().split("x"))
    if name == "cells":
        return values.count(text)
    value = values.number(text)
    if value < 0 or (value == 0 and name != "depth"):
        raise ArgumentTypeError(f"expected {name} above 0, got {text}")
    if name in _WAVELENGTHS and not _NANOMETRES[0] <= value <= _NANOMETRES[1]:
        raise ArgumentTypeError(f"expected the {name} in nanometres, such as 520, got {text}")
    return value


def _guess(na: float) -> float:
    medium = next(name for name, most in _MEDIUM_UP_TO_NA.items() if na <= most)
    warnings.warn(
        f"the immersion is not stated, so {medium} (index {INDEX_OF_MEDIUM[medium]:g}) is assumed "
        f"for NA {na:g}; add index=N to --psf for another",
        stacklevel=2,
    )
    return INDEX_OF_MEDIUM[medium]


def _checked_voxel(
    voxel: tuple[float, ...], na: float, wavelength: float, index: float
) -> tuple[float, ...]:
    """Warn of a voxel that does not suit the optics, and return one that can be computed."""
    across = 0.61 * wavelength / na
    along = wavelength * (index + math.sqrt(max(0, index**2 - na**2))) / na**2
    scales = [(along, _LIKELY_ALONG), (across, _LIKELY_ACROSS), (across, _LIKELY_ACROSS)]
    pairs = list(zip(voxel, scales[-len(voxel) :], strict=True))
    excess = max(side / (scale * most) for side, (scale, (_, most)) in pairs)
    if excess > 1 or any(side < scale * least for side, (scale, (least, _)) in pairs):
        usual = (along / 3, across / 3, across / 3)[-len(voxel) :]
        warnings.warn(
            f"a voxel of {' x '.join(f'{side:g}' for side in voxel)} microns is unlikely at NA "
            f"{na:g}, which calls for about {' x '.join(f'{side:.2g}' for side in usual)}; "
            "--spacing is in microns, as measured in the sample",
            stacklevel=2,
        )
    # In voxels this coarse no diffraction shows, and the PSF depends on their proportions alone.
    return tuple(side / max(1, excess / 3) for side in voxel)
