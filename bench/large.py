"""An image larger than its memory limit, a cluster, and a volume."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal
from skimage import restoration

import lqdeconv as lq

from .report import Settings, Table, figure
from .scenes import Array, psnr
from .timing import race
from .workloads import NOISE, Case, case_of_size, check_same, scene_of

MEMORY_LIMIT = 1.5e9
# With no dashboard, the scheduler would still take the dashboard's usual port.
LOOPBACK_ONLY = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
# The command, followed by its peak memory. Linux's ru_maxrss would include that of this process.
MEASURED_COMMAND = """
import re, resource, sys
from lqdeconv._cli import main
status = main(sys.argv[1:])
if sys.platform == "linux":
    print(1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
sys.exit(status)
"""


def run(settings: Settings) -> Iterator[Table]:
    for part in (disk, workers, volume):
        yield from part(settings)


def one_period(settings: Settings) -> Case:
    """A blurred picture that can be repeated to any size."""
    height, width = scene_of(settings).shape
    return case_of_size(settings, (2 * height, 2 * width))


def repeated(period: Array, rows: Array, columns: Array) -> Array:
    return period.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")


def part_of(case: Case, rows: Array, columns: Array) -> Case:
    truth, observed = (repeated(period, rows, columns) for period in (case.truth, case.observed))
    return Case(truth, observed, case.psf)


def disk(settings: Settings) -> Iterator[Table]:
    side, small_side = settings.pick((20_000, 4096), (2500, 1024))
    case = one_period(settings)
    small = repeated(case.observed, np.arange(small_side), np.arange(small_side))
    in_memory = race({"whole": partial(lq.deconvolve, small, case.psf)}, settings.budget)
    with tempfile.TemporaryDirectory() as name:
        source, psf, result = (Path(name, f"{stem}.npy") for stem in ("in", "psf", "out"))
        np.save(psf, case.psf)
        pixels = np.lib.format.open_memmap(source, "w+", np.float32, (side, side))
        for rows in np.array_split(np.arange(side), 40):
            pixels[rows] = repeated(case.observed, rows, np.arange(side))
        pixels.flush()
        del pixels
        line = ["deblur", source, "--psf", psf, "-o", result, "--max-memory", f"{MEMORY_LIMIT:.0f}"]
        start = time.perf_counter()
        printed = subprocess.check_output([sys.executable, "-c", MEASURED_COMMAND, *map(str, line)])
        seconds = time.perf_counter() - start
        agreement = check_file(np.load(result, "r"), in_memory.answers["whole"], case)
    streamed, whole = 1e9 * seconds / side**2, 1e9 * in_memory.seconds("whole") / small.size
    times = f"{streamed:.1f} ns ({seconds:.1f} s in all) against {whole:.1f} ns at {small_side}²"
    rows_of_table = [
        figure("peak memory, GB", int(printed.split()[-1]) / 1e9, f"given {MEMORY_LIMIT / 1e9:g}"),
        figure("time per pixel over in-memory", streamed / whole, times),
        figure("agreement with in-memory, dB", agreement),
    ]
    yield Table(f"{side}² float32, from disk to disk by the command line", rows_of_table)


def check_file(restored: Array, whole: Array, case: Case) -> float:
    """Every part must be restored. Returns how well a corner agrees with the in-memory result."""
    columns = np.arange(0, restored.shape[1], 7)
    for rows in np.array_split(np.arange(0, len(restored), 7), 20):
        band = part_of(case, rows, columns)
        band.check_restored(f"the band at row {rows[0]}", restored[np.ix_(rows, columns)])
    corner = np.s_[: len(whole) * 3 // 4, : len(whole) * 3 // 4]
    return psnr(restored[corner], np.clip(whole[corner], 0, 1))


def workers(settings: Settings) -> Iterator[Table]:
    da, distributed = import_module("dask.array"), import_module("distributed")
    side, chunk, step = *settings.pick((12_288, 2048), (1024, 512)), 16
    case = one_period(settings)
    rows = da.arange(side, chunks=chunk)
    image = da.blockwise(partial(repeated, case.observed), "yx", rows, "y", rows, "x", dtype="f4")

    def restore(client: Any, held: Any) -> Any:
        return client.compute(lq.deconvolve(held, case.psf)[::step, ::step]).result()

    with ExitStack() as stack:
        contenders = {}
        for count, name in enumerate(("one", "two"), 1):
            cluster = distributed.LocalCluster(
                n_workers=count, threads_per_worker=1, **LOOPBACK_ONLY
            )
            client = distributed.Client(stack.enter_context(cluster), set_as_default=False)
            held = stack.enter_context(client).persist(image)
            contenders[name] = partial(restore, client, held)
        times = race(contenders, settings.budget)
    places = np.arange(0, side, step)
    seen = part_of(case, places, places)
    for name, answer in times.answers.items():
        seen.check_restored(f"{name} worker(s)", answer)
    detail = f"{times.seconds('one'):.2f} s against {times.seconds('two'):.2f} s"
    row = figure("speed of two workers over one", times.ratio("one", "two"), detail)
    yield Table(f"{side}² in chunks of {chunk}², on one-thread worker processes", [row])


def solid_shapes(shape: tuple[int, int, int], psf: Array) -> Case:
    """Balls of several brightnesses on a dim background, blurred, with noise."""
    random = np.random.default_rng(0)
    truth = np.full(shape, 0.1, np.float32)
    radius = 8
    distance = np.linalg.norm(np.indices((2 * radius,) * 3) - radius, axis=0)
    for _ in range(truth.size // 20_000):
        z, y, x = random.integers(np.subtract(shape, 2 * radius))
        box = truth[z : z + 2 * radius, y : y + 2 * radius, x : x + 2 * radius]
        box[distance < random.uniform(3, radius)] = random.uniform(0.3, 0.9)
    padded = np.pad(truth, [(n // 2, n // 2) for n in psf.shape], "edge")
    blurred = signal.fftconvolve(padded, psf, "valid")
    return Case(truth, blurred + NOISE * random.standard_normal(shape, np.float32), psf)


def volume(settings: Settings) -> Iterator[Table]:
    shape, iterations = settings.pick(((64, 512, 512), 5), ((48, 64, 64), 5))
    case = solid_shapes(shape, lq.psf.gaussian((2.0, 1.5, 1.5)).astype(np.float32))
    image, psf, diplib = case.observed, case.psf, import_module("diplib")
    ours = partial(lq.deconvolve, image, psf, lq.RichardsonLucy(iterations))

    def scikit_image() -> Any:
        lucy: Any = restoration.richardson_lucy
        with fft.set_workers(-1):
            return lucy(image, psf, iterations, clip=False)

    def dip() -> Array:
        """Periodic, which is its quickest: its "pad" option takes several times as long."""
        return np.asarray(diplib.RichardsonLucy(image, psf, 0.0, iterations, set()))

    contenders: dict[str, Any] = {
        "lqdeconv": ours,
        "lqdeconv, periodic": partial(ours, boundary="periodic"),
        "scikit-image": scikit_image,
        "DIPlib": dip,
    }
    times = race(contenders, 0)
    # Away from the borders, which each treats in its own way, all run the same iteration;
    # DIPlib starts from the image and the others from a flat one, which puts it a step ahead.
    inside = tuple(slice(n, -n) for n in psf.shape)
    middle = Case(case.truth[inside], image[inside], psf)
    rows = []
    for name, answer in times.answers.items():
        check_same(name, answer[inside], times.answers["lqdeconv"][inside], tolerance=0.02)
        rows.append(
            {
                "program": name,
                "seconds": times.seconds(name),
                "PSNR inside, dB": middle.check_restored(name, answer[inside]),
                "PSNR of all, dB": psnr(answer, case.truth),
            }
        )
    size = "x".join(map(str, shape))
    yield Table(f"{size} float32, {iterations} Richardson-Lucy iterations, all threads", rows)
    yield Table(
        "Speed of lqdeconv, with its default unknown borders",
        [
            figure("over scikit-image", times.ratio("scikit-image", "lqdeconv")),
            figure("over DIPlib", times.ratio("DIPlib", "lqdeconv")),
        ],
    )
