"""The time and memory that the command takes for a 12-megapixel colour JPEG."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from . import probes
from .report import Settings, Table, figure
from .workloads import THREADS, case_of_size


def run(settings: Settings) -> Iterator[Table]:
    shape = settings.pick((3000, 4000), (300, 400))
    case = case_of_size(settings, shape, colour=True)
    with tempfile.TemporaryDirectory() as folder:
        blurred, psf, sharp = (Path(folder, name) for name in ("in.jpg", "psf.npy", "out.jpg"))
        Image.fromarray(np.rint(255 * case.observed).astype(np.uint8)).save(blurred, quality=92)
        np.save(psf, case.psf)
        words = ["deblur", blurred, "--psf", psf, "-o", sharp, "--threads", THREADS]
        with probes.fresh_process() as process:
            seconds, peak = process.submit(probes.command, [*map(str, words)]).result()
        with Image.open(sharp) as picture:
            case.check_restored("the command", np.asarray(picture, np.float32) / 255)
    rows = [figure("seconds, with the import", seconds), figure("peak resident MB", peak / 1e6)]
    yield Table(f"lqdeconv deblur on a {shape[1]}x{shape[0]} colour JPEG", rows)
