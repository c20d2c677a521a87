"""Draw the documentation's pictures: ``python -m bench.pictures [--output FOLDER]``.

It also prints the tables of the pages on astronomy and microscopy.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import signal

import lqdeconv as lq
from lqdeconv._cli import main as command

from . import photometry
from .blurs import GAMMA, page
from .scenes import Array, observe, photographs, psnr, shake_kernel
from .specimens import exposure
from .workloads import NOISE

GAP = 6
COMPARED = ("wiener", "richardson-lucy", "tv", "fast", "best")
PAGE = (
    "",
    "A lens that is out of focus spreads each point of",
    "light over a disk. The disk wipes out some spatial",
    "frequencies, and these lie on rings. Their spacing",
    "gives its radius, even when no edge is left to go",
    "by and not one word can be read.",
    "",
    "Shelf 14, box 27: 386 prints and 5,092 negatives.",
    "Please return the key to the desk by 17:45.",
)


def before_and_after() -> Image.Image:
    psf = shake_kernel(27, seed=2)
    _, observed = observe(photographs(colour=True)["coffee"], psf, NOISE, seed=0)
    before = panel(observed, "Shaken, with its PSF")
    inset = picture(psf / psf.max(), zoom=3)
    before.paste(inset, (before.width - inset.width - GAP, before.height - inset.height - GAP))
    after = panel(lq.deconvolve(observed, psf, "best"), 'deconvolve(image, psf, "best")')
    return grid([before, after], columns=2)


def defocused_page() -> Image.Image:
    """Blurred in linear light, and restored by the command with no more than `--psf auto`."""
    light = signal.fftconvolve(page(PAGE, (330, 560), 22) ** GAMMA, lq.psf.disk(8), "valid")
    noisy = np.random.default_rng(0).normal(light ** (1 / GAMMA), 0.004)
    with tempfile.TemporaryDirectory() as folder:
        before, after = Path(folder, "page.jpg"), Path(folder, "sharp.png")
        picture(noisy).convert("L").save(before, quality=92)
        command(["deblur", str(before), "--psf", "auto", "-o", str(after)])
        images = [np.asarray(Image.open(path)) / 255 for path in (before, after)]
    labels = ("Out of focus", "deblur --psf auto")
    return grid([*map(panel, images, labels)], columns=2).convert("L")


def presets() -> Image.Image:
    """Crops, each labelled with the PSNR of its whole frame."""
    psf = shake_kernel(21, seed=2)
    truth, observed = observe(photographs()["camera"], psf, NOISE, seed=0)
    results = {"blurred": observed} | {
        name: lq.deconvolve(observed, psf, name) for name in COMPARED
    }
    crop = np.s_[70:220, 165:315]
    panels = [panel(truth[crop], "truth", zoom=2)] + [
        panel(result[crop], f"{name}, {psnr(result, truth):.1f} dB", zoom=2)
        for name, result in results.items()
    ]
    panels.insert(2, panel(psf / psf.max(), "PSF", zoom=panels[0].width // len(psf)))
    return grid(panels, columns=4).convert("L")


def astronomy() -> Image.Image:
    """Both under one asinh stretch, on which the sky is dark grey so that rings would show."""
    rng, psf = np.random.default_rng(1), photometry.seeing()
    frame = photometry.exposed(photometry.starry_sky(224, rng), psf, photometry.SKY, rng)
    images = {"Frame": frame, "deconvolve(frame, psf)": lq.deconvolve(frame, psf)}
    panels = [
        panel(0.1 + np.arcsinh((image - photometry.SKY) / photometry.SKY_NOISE / 5) / 5, label, 2)
        for label, image in images.items()
    ]
    return grid(panels, columns=2).convert("L")


def microscopy() -> Image.Image:
    """A plane above an XZ section that is drawn to scale. Each stack has its own scale."""
    voxel, photons = photometry.VOXEL, 1000
    psf = lq.psf.confocal(1.2, 0.52, voxel, index=1.33, pinhole=1.5)
    case = exposure((24, 160, 160), voxel, psf, photons, seed=3)
    stack = photons * case.observed + photometry.OFFSET
    result = lq.deconvolve(stack, psf, spacing=voxel)
    z, y = (int(case.truth.var(axis=others).argmax()) for others in ((1, 2), (0, 2)))
    planes = (np.arange(len(stack) * voxel[0] / voxel[2]) * voxel[2] / voxel[0]).astype(int)
    panels = []
    for label, image in (
        ("Confocal stack", stack),
        ("deconvolve(stack, psf)", result),
        ("Truth", case.truth),
    ):
        black, white = np.quantile(image, (0.001, 0.999))
        shown = ((image - black) / (white - black)).clip(0) ** 0.6
        rule = np.ones((1, shown.shape[2]))
        panels.append(panel(np.vstack([shown[z], rule, shown[planes, y]]), label, zoom=2))
    return grid(panels, columns=3).convert("L")


def picture(values: Array, zoom: int = 1) -> Image.Image:
    pixels = np.rint(255 * np.clip(values, 0, 1)).astype(np.uint8)
    return Image.fromarray(pixels.repeat(zoom, 0).repeat(zoom, 1)).convert("RGB")


def panel(values: Array, label: str, zoom: int = 1) -> Image.Image:
    image = picture(values, zoom)
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(17)
    draw.rectangle((0, 0, draw.textlength(label, font) + 2 * GAP, 27), fill="black")
    draw.text((GAP, 3), label, fill="white", font=font)
    return image


def grid(panels: list[Image.Image], columns: int) -> Image.Image:
    width, height = panels[0].width + GAP, panels[0].height + GAP
    rows = -(-len(panels) // columns)
    sheet = Image.new("RGB", (columns * width - GAP, rows * height - GAP), "white")
    for index, image in enumerate(panels):
        filling = image.resize(panels[0].size, Image.Resampling.NEAREST)
        sheet.paste(filling, (index % columns * width, index // columns * height))
    return sheet


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw the documentation's pictures.")
    parser.add_argument("--output", type=Path, default=Path("docs/images"), help="folder for them")
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in (
        ("before-after.jpg", before_and_after),
        ("defocused-page.jpg", defocused_page),
        ("presets.png", presets),
        ("astronomy.jpg", astronomy),
        ("microscopy.jpg", microscopy),
    ):
        draw().save(folder / name, quality=92, subsampling=0, optimize=True)
        print(f"{folder / name}: {(folder / name).stat().st_size / 1000:.0f} kB")
    for table in photometry.tables():
        print(f"\n{table.markdown()}")


if __name__ == "__main__":
    main()
