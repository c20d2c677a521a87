"""The time that a new process takes to import the library and to make its first call."""

from __future__ import annotations

import compileall
from collections.abc import Iterator
from statistics import median

import lqdeconv as lq

from . import probes
from .report import Settings, Table, figure
from .workloads import case_of_size


def run(settings: Settings) -> Iterator[Table]:
    case = case_of_size(settings, settings.pick((512, 512), (128, 128)))
    compileall.compile_dir(lq.__path__[0], quiet=2)  # as installing does
    imports, firsts = [], []
    for _ in range(settings.pick(5, 1)):
        with probes.fresh_process() as process:
            probe = process.submit(probes.start_up, case.observed, case.psf)
            importing, first, result = probe.result()
        case.check_restored("the first call", result)
        imports.append(1e3 * importing)
        firsts.append(1e3 * first)
    rows = [
        figure("import beyond NumPy and pyFFTW", median(imports)),
        figure("first call beyond a later one", median(firsts)),
    ]
    yield Table("Start-up, in ms", rows)
