"""A made-up scene and a made-up camera shake, for the demo."""

import numpy as np

from ..._files import Array

_WIDTH, _HEIGHT = 560, 420
_OVERSAMPLING = 2
_SHAKE_SIDE = 21


def camera_shake() -> Array:
    """The PSF of a hand-held camera: a curved path, travelled at an uneven speed."""
    time = np.linspace(0, 1, 400)
    x = 13 * time + 2.5 * np.sin(7 * time)
    y = 5 * np.sin(5 * time) + 3 * time**2
    grid = np.arange(_SHAKE_SIDE) - _SHAKE_SIDE // 2
    # Each moment's light is shared between the four nearest pixels.
    rows, columns = (np.maximum(1 - abs(grid[:, None] - (p - p.mean())), 0) for p in (y, x))
    psf: Array = rows @ columns.T
    return psf / len(time)


def generated_scene() -> Array:
    """A street at dusk with a sign to read, as 8-bit RGB."""
    from PIL import Image, ImageDraw, ImageFont

    width, height = _WIDTH * _OVERSAMPLING, _HEIGHT * _OVERSAMPLING
    random = np.random.default_rng(1)
    sky = np.linspace((50, 90, 170), (245, 175, 120), height).astype(np.uint8)
    image = Image.fromarray(np.repeat(sky[:, None], width, axis=1))
    draw = ImageDraw.Draw(image)
    draw.ellipse((880, 90, 1000, 210), fill=(240, 235, 205))
    left = 0
    while left < width:
        right, top = left + int(random.integers(110, 190)), int(random.integers(330, 560))
        draw.rectangle((left, top, right, height), fill=tuple(random.integers(35, 110, 3).tolist()))
        for x in range(left + 14, right - 24, 30):
            for y in range(top + 20, height, 42):
                lit = random.random() < 0.55
                draw.rectangle(
                    (x, y, x + 15, y + 23), fill=(235, 205, 120) if lit else (25, 30, 45)
                )
        left = right + 8
    draw.rounded_rectangle(
        (70, 70, 720, 290), 18, fill=(235, 232, 222), outline=(40, 40, 50), width=5
    )
    draw.text((105, 78), "lqdeconv", font=ImageFont.load_default(104), fill=(175, 40, 40))
    draw.text(
        (108, 215),
        "Can you read the small print?",
        font=ImageFont.load_default(42),
        fill=(30, 30, 40),
    )
    return np.asarray(image.reduce(_OVERSAMPLING))
