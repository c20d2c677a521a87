"""Before, after and the PSF, side by side in one labelled picture."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._files import Array, Picture
from ..._files.depth import finite_range, nominal_white
from ..._files.formats.table import JPEG, format_for_name
from ..._files.writing import cmyk_to_rgb

_BACKGROUND = (24, 24, 24)
_SMALLEST_PANEL = 192


def check_comparison_name(path: Path) -> None:
    """Make sure that the picture can be drawn (with Pillow) and saved."""
    format_for_name(path).codec(path)
    JPEG.codec(path)


def comparison(
    source: Picture,
    after: Array,
    psf: Array | None,
    path: Path,
    labels: Sequence[str] = ("Before", "After", "PSF"),
) -> Picture:
    """`after` is in the units of `source`. A stack shows its middle plane."""
    planes = [_middle_plane(source, values, path) for values in (source.pixels, after)]
    black, white = _display_range(source, planes[1])
    before_panel, after_panel = (_as_rgb8(plane, black, white) for plane in planes)
    height = after_panel.shape[0]
    zoom = max(1, _SMALLEST_PANEL // max(after_panel.shape[:2]))
    magnification = height // before_panel.shape[0]
    panels = [_zoomed(before_panel, zoom * magnification), _zoomed(after_panel, zoom)]
    if psf is not None:
        panels.append(_psf_panel(psf, "S" in source.axes, max(height // 3, _SMALLEST_PANEL // 2)))
    profile = source.icc_profile if source.colour == "rgb" else None
    return Picture(_labelled_row(panels, labels), "YXS", "rgb", icc_profile=profile)


def _middle_plane(source: Picture, values: Array, path: Path) -> Array:
    plane: Array = values[tuple(length // 2 for length in source.stack_shape)]
    if source.colour == "cmyk":
        full_ink = nominal_white(source.pixels) or 1.0
        return cmyk_to_rgb(replace(source, pixels=plane / full_ink), path).pixels * full_ink
    return plane.mean(axis=-1) if source.colour == "bands" else plane


def _display_range(source: Picture, after: Array) -> tuple[float, float]:
    """Black to white for a photograph; for dim or unscaled data, the range that it uses."""
    white = nominal_white(source.pixels)
    if white and (source.pixels.dtype == np.uint8 or finite_range(source.pixels)[1] > white / 4):
        return 0.0, white
    low, high = np.percentile(after, [0.1, 99.9])
    return (float(low), float(high)) if high > low else finite_range(after)


def _as_rgb8(plane: Array, black: float, white: float) -> Array:
    levels = np.nan_to_num((plane.astype(np.float32) - black) / ((white - black) or 1.0))
    samples = np.atleast_3d(np.rint(np.clip(levels, 0, 1) * 255).astype(np.uint8))
    return np.broadcast_to(samples, (*samples.shape[:2], 3))


def _zoomed(panel: Array, zoom: int) -> Array:
    return panel.repeat(zoom, axis=0).repeat(zoom, axis=1)


def _psf_panel(psf: Array, colour_image: bool, side: int) -> Array:
    if colour_image and psf.ndim > 2 and psf.shape[-1] <= 4:
        psf = psf.mean(axis=-1)
    plane = psf.max(axis=0) if psf.ndim == 3 else np.atleast_2d(psf)
    return _zoomed(_as_rgb8(plane, 0.0, plane.max()), max(1, side // max(plane.shape)))


def _labelled_row(panels: Sequence[Array], labels: Sequence[str]) -> Array:
    from PIL import Image, ImageDraw, ImageFont

    text_size = max(12, panels[0].shape[1] // 28)
    gap, top = text_size // 2, 2 * text_size
    width = sum(panel.shape[1] + gap for panel in panels) + gap
    sheet = Image.new("RGB", (width, top + max(len(panel) for panel in panels) + gap), _BACKGROUND)
    draw, font, left = ImageDraw.Draw(sheet), ImageFont.load_default(text_size), gap
    for panel, label in zip(panels, labels, strict=False):
        sheet.paste(Image.fromarray(np.ascontiguousarray(panel)), (left, top))
        draw.text((left, gap * 0.8), label, font=font, fill="white")
        left += panel.shape[1] + gap
    return np.asarray(sheet)
