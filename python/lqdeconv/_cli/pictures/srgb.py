"""The sRGB transfer curve, in an image's own units. Values past black and white are kept."""

import numpy as np

from ..._files import Array, Picture
from ..._files.depth import white_of


def srgb_white(picture: Picture) -> float:
    white = white_of(picture)
    if white is None or picture.colour in ("cmyk", "bands"):
        raise ValueError("--linear is for grey or RGB pictures of 8 or 16 bits, or floats in 0..1")
    return white


def to_linear(values: Array, white: float) -> Array:
    coded = values.astype(np.result_type(values.dtype, np.float32)) / white
    curve = ((np.maximum(coded, 0) + 0.055) / 1.055) ** 2.4
    return np.asarray(np.where(coded <= 0.04045, coded / 12.92, curve) * white)


def from_linear(values: Array, white: float) -> Array:
    light = values / white
    curve = 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055
    return np.asarray(np.where(light <= 0.0031308, light * 12.92, curve) * white)


def noise_gain(values: Array, white: float) -> float:
    """How much decoding magnifies noise: the root mean square of the curve's slope."""
    coded = np.clip(np.nan_to_num(values.astype(np.float32) / white), 0, 1)
    slope = np.maximum(2.4 / 1.055 * ((coded + 0.055) / 1.055) ** 1.4, 1 / 12.92)
    return float(np.sqrt(np.mean(slope**2)))
