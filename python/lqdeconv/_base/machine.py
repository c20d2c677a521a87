"""What this process may use of the machine."""

from __future__ import annotations

import functools
import math
import os

# Asking the system takes longer than a small job does.
_WORTH_CHECKING = 256 << 20


def _words(path: str) -> list[str]:
    try:
        with open(path, encoding="ascii") as file:
            return file.read().split()
    except OSError:
        return []


@functools.cache
def _cpu_quota() -> float:
    words = _words("/sys/fs/cgroup/cpu.max") or (
        _words("/sys/fs/cgroup/cpu/cpu.cfs_quota_us")
        + _words("/sys/fs/cgroup/cpu/cpu.cfs_period_us")
    )
    limited = len(words) == 2 and words[0].isdigit()
    return math.ceil(int(words[0]) / int(words[1])) if limited else math.inf


def default_threads() -> int:
    """The least of the CPU affinity, the cgroup quota and OMP_NUM_THREADS."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return max(1, int(min(cpus or 1, _cpu_quota(), int(asked) if asked.isdigit() else math.inf)))


def _available_memory() -> float:
    info = _words("/proc/meminfo")
    if "MemAvailable:" in info:
        free = sum(int(info[info.index(key) + 1]) << 10 for key in ("MemAvailable:", "SwapFree:"))
    else:
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = _words("/sys/fs/cgroup/memory.max") + _words(
        "/sys/fs/cgroup/memory/memory.limit_in_bytes"
    )
    return min([free, *(int(limit) for limit in limits if limit.isdigit())])


def require_memory(needed: float) -> None:
    """Refuse now what the system would otherwise kill the process for later."""
    if needed > _WORTH_CHECKING and needed > (available := _available_memory()):
        raise MemoryError(
            f"this needs about {needed / 1e9:,.1f} GB of memory and {available / 1e9:,.1f} GB is "
            "available; work in tiles by passing a dask array, or with --max-memory on the "
            "command line"
        )
