"""What the examples share: a score, and pictures side by side."""

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

_GAP, _CAPTION = 6, 24


def psnr(image: ArrayLike, truth: ArrayLike) -> float:
    """In dB, against the truth's range."""
    error = np.subtract(image, truth, dtype=float)
    return float(20 * np.log10(np.ptp(truth) / np.sqrt(np.mean(error**2))))


def side_by_side(panels: dict[str, ArrayLike], white: float = 255, zoom: int = 1) -> Image.Image:
    """Grey or RGB pictures, each under its caption."""
    pictures = []
    for values in panels.values():
        levels = np.clip(np.divide(values, white) * 255, 0, 255).round().astype(np.uint8)
        pictures.append(Image.fromarray(levels.repeat(zoom, 0).repeat(zoom, 1)))
    width = sum(picture.width + _GAP for picture in pictures) - _GAP
    sheet = Image.new("RGB", (width, _CAPTION + max(p.height for p in pictures)), "white")
    left = 0
    for caption, picture in zip(panels, pictures, strict=True):
        ImageDraw.Draw(sheet).text((left + 2, 4), caption, "black", font_size=14)
        sheet.paste(picture, (left, _CAPTION))
        left += picture.width + _GAP
    return sheet
