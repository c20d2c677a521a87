"""The demo command: blur a sharp picture as a shaken camera would, and restore it."""

import json
import time
from argparse import Namespace
from pathlib import Path

import numpy as np

import lqdeconv as lq

from ..._files import Array, FileError, Picture, read_picture, write_picture
from ..._files.atomic import check_writable
from ..._files.depth import convert, with_values
from ..._files.writing import cmyk_to_rgb
from ..batch.jobs import is_same_file
from ..batch.messages import show
from ..batch.progress import as_callback, progress_bar
from ..pictures.compare import check_comparison_name, comparison
from .scene import camera_shake, generated_scene

_DEFAULT_OUTPUT = Path("lqdeconv-demo.png")
_NOISE = 2.0  # In 8-bit levels.
_UINT8 = np.dtype(np.uint8)
_SIGNATURE = b"lqdeconv demo"


def run_demo(options: Namespace) -> int:
    output = options.output or _DEFAULT_OUTPUT
    if options.photo and not options.force and is_same_file(options.photo, output):
        raise FileError(output, "the output is the input; use --force to replace it")
    overwrite = options.force or _is_earlier_demo(output)
    check_comparison_name(output)
    check_writable(output, overwrite=overwrite)

    psf = camera_shake()
    scene = _read_photo(options, len(psf)) if options.photo else generated_scene()
    truth, blurred = _photograph(scene, psf)
    with progress_bar("demo") as report:
        started = time.perf_counter()
        restored = lq.deconvolve(
            blurred, psf, threads=options.threads, callback=as_callback(report)
        )
        seconds = time.perf_counter() - started

    before, after = _psnr(blurred, truth), _psnr(restored, truth)
    source = Picture(blurred, "YXS", "rgb") if blurred.ndim == 3 else Picture(blurred, "YX")
    labels = (f"Blurred: {before:.1f} dB", f"Restored: {after:.1f} dB", "PSF")
    sheet = comparison(source, restored, psf, output, labels)
    write_picture(_signed(sheet), output, overwrite=overwrite)
    if options.json:
        scores = {"psnr_blurred": before, "psnr_restored": after, "seconds": round(seconds, 4)}
        show(json.dumps({"output": str(output), **scores}))
    else:
        size = f"{blurred.shape[1]} x {blurred.shape[0]}"
        show(f"PSNR {before:.1f} dB blurred, {after:.1f} dB restored; {size} in {seconds:.3f} s")
        show(f"Before and after: {output}")
    return 0


def _read_photo(options: Namespace, psf_side: int) -> Array:
    photo = read_picture(options.photo, options.max_pixels)
    if photo.axes not in ("YX", "YXS") or photo.colour == "bands":
        raise FileError(options.photo, "the demo needs one grey or colour picture")
    if min(photo.pixels.shape[:2]) < 2 * psf_side:
        raise FileError(options.photo, f"the demo needs at least {2 * psf_side} pixels a side")
    if photo.colour == "cmyk":
        photo = cmyk_to_rgb(photo, options.photo)
    return with_values(photo, np.nan_to_num(photo.pixels.astype(np.float32)), _UINT8)[0].pixels


def _photograph(scene: Array, psf: Array) -> tuple[Array, Array]:
    """The sharp and the blurred view of the scene's middle; light from outside it blurs in."""
    from scipy.signal import fftconvolve

    kernel = psf if scene.ndim == 2 else psf[..., None]
    blurred = fftconvolve(scene.astype(np.float32), kernel.astype(np.float32), "valid", (0, 1))
    blurred += _NOISE * np.random.default_rng(0).standard_normal(blurred.shape, np.float32)
    margin = len(psf) // 2
    return scene[margin:-margin, margin:-margin], convert(blurred, _UINT8)[0]


def _psnr(image: Array, truth: Array) -> float:
    error = np.mean(np.square(image.astype(np.float32) - truth), dtype=np.float64)
    return float(10 * np.log10(255**2 / max(error, 1e-10)))


def _signed(sheet: Picture) -> Picture:
    """Name the demo as the picture's maker, so that a later run knows it may replace it."""
    from PIL import ExifTags, Image

    exif = Image.Exif()
    exif[ExifTags.Base.Software] = _SIGNATURE.decode()
    return Picture(sheet.pixels, sheet.axes, sheet.colour, exif=exif.tobytes())


def _is_earlier_demo(path: Path) -> bool:
    try:
        return path.is_file() and _SIGNATURE in (read_picture(path).exif or b"")
    except FileError:
        return False
