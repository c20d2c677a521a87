"""A file with a grid of PSFs, matched to a picture."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._files import Array, FileError, Picture
from ..._files.psf.grids import GridFile
from ...psf._grid import Grid, grid_of
from ..pictures.frames import Layout
from .matched import MatchedPsf
from .resampling import at_image_sampling


@dataclass(frozen=True)
class GridPsf:
    grids: list[Grid]  # one for all channels, or one for each
    voxel: dict[str, float]
    spacing: tuple[float, ...] | None

    @classmethod
    def of(cls, file: GridFile, path: Path, spacing: tuple[float, ...] | None) -> "GridPsf":
        try:
            return cls([Grid(psfs) for psfs in file.psfs], file.spacing, spacing)
        except ValueError as error:
            raise FileError(path, str(error)) from error

    def matched_to(self, picture: Picture) -> MatchedPsf:
        layout = Layout.of(picture, len(self.grids[0].cells))
        if len(self.grids) not in (1, layout.length("C")):
            raise ValueError(
                f"the grid of PSFs has {len(self.grids)} channels, but the image has "
                f"{layout.length('C')} (axes {picture.axes})"
            )
        return MatchedPsf(layout, [self._resampled(grid, picture) for grid in self.grids])

    def _resampled(self, grid: Grid, picture: Picture) -> Grid:
        axes = "ZYX"[-len(grid.cells) :]
        psfs: list[Array] = []
        for cell in np.ndindex(grid.cells):
            own = Picture(grid.psfs[cell], axes, spacing=self.voxel)
            with warnings.catch_warnings():
                if psfs:  # the first has said what there is to say
                    warnings.simplefilter("ignore")
                psfs.append(at_image_sampling(own.pixels, axes, own, picture, self.spacing, 1))
        return grid_of(psfs, grid.cells)
