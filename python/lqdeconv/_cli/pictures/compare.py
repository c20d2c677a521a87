"""Before, after and the PSF, side by side in one labelled picture."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._files import Array, Picture
from ..._files.depth import nominal_white
from ..._files.formats.table import JPEG, format_for_name
from ..._files.writing import cmyk_to_rgb
from ...psf import Grid
from .display import Scale, is_bright_on_dark, linear_scale, stretched_scale
from .frames import Layout, plane_count

_BACKGROUND = (24, 24, 24)
_SMALLEST_PANEL, _SMALLEST_STRETCHED_PANEL = 192, 512
_PSF_STRETCH = 300
# A section is drawn to scale, within these ratios of a voxel's depth to its width.
_ASPECTS = (0.25, 8)


def check_comparison_name(path: Path) -> None:
    """Make sure that the picture can be drawn (with Pillow) and saved."""
    format_for_name(path).codec(path)
    JPEG.codec(path)


def comparison(
    source: Picture,
    after: Array,
    psf: Array | Grid | None,
    path: Path,
    labels: Sequence[str] = ("Before", "After", "PSF"),
    spacing: tuple[float, ...] | None = None,
) -> Picture:
    """`after` is in the units of `source`. A Z stack shows a plane, and a section under it."""
    if isinstance(psf, Grid):
        psf = _in_their_places(psf)
    elif psf is not None and "S" in source.axes and psf.ndim > 2 and psf.shape[-1] <= 4:
        psf = psf.mean(axis=-1)
    deep = "Z" in source.axes or len(spacing or ()) == 3 or (psf is not None and psf.ndim == 3)
    deep = deep and plane_count(source) > 1
    volumes = [_volume(source, values, deep) for values in (source.pixels, after)]
    stretched = is_bright_on_dark(source, volumes[0])
    z, y = _fullest(volumes[0]) if stretched and deep else (n // 2 for n in volumes[0].shape[:2])
    planes = [_visible(source, volume[z], path) for volume in volumes]
    scale = stretched_scale(planes) if stretched else linear_scale(source, planes[1])

    height = len(planes[1])
    smallest = _SMALLEST_STRETCHED_PANEL if stretched else _SMALLEST_PANEL
    zoom = max(1, smallest // max(planes[1].shape[:2]))
    magnification, aspect = height // len(planes[0]), _aspect(source, spacing)
    columns = []
    for volume, plane, grown in zip(volumes, planes, (1, magnification), strict=True):
        own_zoom = zoom * magnification // grown
        columns.append([_zoomed(scale.as_rgb8(plane), own_zoom, own_zoom)])
        if deep:
            section = scale.as_rgb8(_visible(source, volume[:, y * grown], path))
            columns[-1].append(_zoomed(section, zoom * magnification * aspect, own_zoom))
    if psf is not None:
        columns.append(_psf_panels(psf, max(height // 3, smallest // 2), stretched, aspect))
    titles = [[f"{label} (stretched)" if stretched else label, "XZ"] for label in labels]
    if deep:
        titles[0] = [f"{titles[0][0]}, z = {z}", f"XZ, y = {y}"]
    profile = source.icc_profile if source.colour == "rgb" else None
    return Picture(_sheet(columns, titles), "YXS", "rgb", icc_profile=profile)


def _in_their_places(grid: Grid) -> Array:
    """One array, with each PSF in its cell and at the same peak."""
    ndim = len(grid.cells)
    psfs = grid.psfs / grid.psfs.max(axis=tuple(range(ndim, 2 * ndim)), keepdims=True)
    mixed = psfs.transpose([axis for cell in range(ndim) for axis in (cell, ndim + cell)])
    mosaic: Array = mixed.reshape(np.multiply(grid.cells, psfs.shape[ndim:]))
    return mosaic


def _volume(source: Picture, values: Array, deep: bool) -> Array:
    """The middle one of the stacks, or of the planes as a stack of one."""
    depth = Layout.of(source, 3).spatial[0] if deep else None
    lengths = enumerate(source.stack_shape)
    middle: Array = values[tuple(slice(None) if axis == depth else n // 2 for axis, n in lengths)]
    return middle if deep else middle[None]


def _fullest(volume: Array) -> tuple[int, int]:
    """The plane, and the row of it, with the most contrast. The middle ones may be empty."""

    def row_contrasts(plane: Array) -> Array:
        values = np.nan_to_num(plane.astype(np.float64), posinf=0, neginf=0)
        # Products of neighbours, which noise and hot pixels do not raise.
        values -= np.median(values)
        return np.asarray((values[:, 1:] * values[:, :-1]).reshape(len(plane), -1).sum(axis=1))

    contrasts = np.array([row_contrasts(plane) for plane in volume])
    z = int(contrasts.sum(axis=1).argmax())
    return z, int(contrasts[z].argmax())


def _visible(source: Picture, plane: Array, path: Path) -> Array:
    if source.colour == "cmyk":
        full_ink = nominal_white(source.pixels) or 1.0
        return cmyk_to_rgb(replace(source, pixels=plane / full_ink), path).pixels * full_ink
    return plane.mean(axis=-1) if source.colour == "bands" else plane


def _aspect(source: Picture, spacing: tuple[float, ...] | None) -> float:
    sides = source.spacing | dict(zip("XYZ", (spacing or ())[::-1], strict=False))
    return float(np.clip(sides["Z"] / sides["X"], *_ASPECTS)) if {"Z", "X"} <= set(sides) else 1.0


def _zoomed(panel: Array, down: float, across: int) -> Array:
    rows = (np.arange(math.ceil(len(panel) * down)) / down).astype(int).clip(max=len(panel) - 1)
    return np.repeat(panel[rows], across, axis=1)


def _psf_panels(psf: Array, side: int, stretched: bool, aspect: float) -> list[Array]:
    scale = Scale(0.0, psf.max(), _PSF_STRETCH * stretched)
    plane = psf.max(axis=0) if psf.ndim == 3 else np.atleast_2d(psf)
    zoom = max(1, side // max(plane.shape))
    panels = [_zoomed(scale.as_rgb8(plane), zoom, zoom)]
    if psf.ndim == 3:
        panels.append(
            _zoomed(scale.as_rgb8(psf[:, psf.sum(axis=(0, 2)).argmax()]), zoom * aspect, zoom)
        )
    return panels


def _sheet(columns: Sequence[Sequence[Array]], titles: Sequence[Sequence[str]]) -> Array:
    """Each column's panels from the top down, each under its title."""
    from PIL import Image, ImageDraw, ImageFont

    text_size = max(12, columns[0][0].shape[1] // 28)
    font, gap, heading = ImageFont.load_default(text_size), text_size // 2, 2 * text_size
    placed, left, bottom = [], gap, 0
    for panels, texts in zip(columns, titles, strict=False):
        top = width = 0
        for panel, text in zip(panels, texts, strict=False):
            placed.append((panel, text, left, top))
            top += heading + len(panel)
            width = max(width, panel.shape[1], math.ceil(font.getlength(text)))
        left, bottom = left + width + gap, max(bottom, top)
    sheet = Image.new("RGB", (left, bottom + gap), _BACKGROUND)
    draw = ImageDraw.Draw(sheet)
    for panel, text, left, top in placed:
        sheet.paste(Image.fromarray(np.ascontiguousarray(panel)), (left, top + heading))
        draw.text((left, top + gap * 0.8), text, font=font, fill="white")
    return np.asarray(sheet)
