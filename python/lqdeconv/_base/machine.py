"""What this process may use of the machine."""

from __future__ import annotations

import functools
import math
import os

from .native import core
from .system import memory_ceiling

# Asking the system takes longer than a small job does.
_WORTH_CHECKING = 64 << 20


def _text(path: str) -> str:
    try:
        with open(path, encoding="utf-8", errors="surrogateescape") as file:
            return file.read()
    except OSError:
        return ""


def _words(path: str) -> list[str]:
    return _text(path).split()


def _cgroups(controller: str) -> list[str]:
    """The folders whose limits bind this process: its own cgroups, and all above them."""
    own = {"": "/", controller: "/"}  # Version 2 has one tree, which names no controller.
    for line in _text("/proc/self/cgroup").splitlines():
        _, names, path = line.split(":", 2)
        own |= dict.fromkeys(own.keys() & names.split(","), path)
    folders = []
    for tree, path in own.items():
        # A container may be told the host's path, and have its own cgroup mounted as the root.
        steps = [step for step in path.split("/") if step]
        root = f"/sys/fs/cgroup/{tree}".rstrip("/")
        folders += ["/".join([root, *steps[:depth]]) for depth in range(len(steps) + 1)]
    return folders


@functools.cache
def _cpu_quota() -> float:
    quotas = [math.inf]
    for folder in _cgroups("cpu"):
        words = _words(f"{folder}/cpu.max") or (
            _words(f"{folder}/cpu.cfs_quota_us") + _words(f"{folder}/cpu.cfs_period_us")
        )
        if len(words) == 2 and words[0].isdigit():
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return min(quotas)


def default_threads() -> int:
    """The least of the CPU affinity, the cgroup quota and OpenMP's limit, as they are now."""
    return max(1, int(min(core.openmp_threads() or _threads_without_openmp(), _cpu_quota())))


def _threads_without_openmp() -> float:
    """Tiles still go to threads of their own."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cpus or 1, int(asked) if asked.isdigit() else math.inf)


def available_memory() -> float:
    """The bytes that this process can still take."""
    info = _words("/proc/meminfo")
    if "MemAvailable:" in info:
        free = sum(int(info[info.index(key) + 1]) << 10 for key in ("MemAvailable:", "SwapFree:"))
    else:
        free = memory_ceiling()
    return min([free, *map(_room_in, _cgroups("memory"))])


def _room_in(cgroup: str) -> float:
    limit = _words(f"{cgroup}/memory.max") or _words(f"{cgroup}/memory.limit_in_bytes")
    if not (limit and limit[0].isdigit()):
        return math.inf
    # Not its whole usage, which counts cached files that give way.
    words = _words(f"{cgroup}/memory.stat")
    counts = dict(zip(words[::2], words[1::2], strict=False))
    return max(0, int(limit[0]) - int(counts.get("anon", counts.get("total_rss", 0))))


def require_memory(needed: float) -> None:
    """Refuse now what the system would otherwise kill the process for later."""
    if needed > _WORTH_CHECKING and needed > (available := available_memory()):
        raise MemoryError(
            f"this needs about {needed / 1e9:,.1f} GB of memory and {available / 1e9:,.1f} GB is "
            "available; work in tiles by passing a dask array, or with --max-memory on the "
            "command line"
        )
