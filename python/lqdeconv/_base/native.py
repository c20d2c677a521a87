"""Loads the extension and selects its SIMD level."""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, Any

__all__ = ["core"]

_SPINS = 8000  # about as long as Python takes between two passes
_FORKED_WITHOUT_EXEC = 0x40  # among Linux's flags of a process


class _Unbuilt:
    """Stands in for a missing extension, so that `reference` and `psf` still import."""

    def __getattr__(self, name: str) -> Any:
        raise ImportError("lqdeconv's extension is not built; install the package with pip")


def _openmp_since_a_fork() -> set[bytes]:
    """The copies of GCC's OpenMP in a forked process. Any other process has none to fear."""
    try:
        with open("/proc/self/stat", "rb") as stat:
            if not int(stat.read().rpartition(b")")[2].split()[6]) & _FORKED_WITHOUT_EXEC:
                return set()
        with open("/proc/self/maps", "rb") as maps:
            return {line.split(None, 5)[-1] for line in maps if b"/libgomp" in line}
    except OSError:
        return set()


def _has_global_openmp() -> bool:
    """A copy that was loaded for all to see, as PyTorch's is, goes before a wheel's own."""
    import ctypes

    return hasattr(ctypes.CDLL(None), "GOMP_parallel")


def _load() -> Any:
    inherited = _openmp_since_a_fork()
    # GCC's OpenMP reads this as it loads. By default a waiting thread spins for milliseconds, and
    # when the cores are busy it does so on the core that the awaited thread needs.
    is_ours = not {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys()
    if is_ours:
        os.environ["GOMP_SPINCOUNT"] = str(_SPINS)
    try:
        extension = importlib.import_module("lqdeconv._core")
    except ModuleNotFoundError:
        return _Unbuilt()
    finally:
        if is_ours:
            del os.environ["GOMP_SPINCOUNT"]
    # Unless it uses a copy of its own, it shares one that may have had a team in the parent.
    if inherited and (inherited == _openmp_since_a_fork() or _has_global_openmp()):
        extension.distrust_idle_team()
    if level := os.environ.get("LQDECONV_SIMD", "").strip().lower():
        extension.select_level(level)
    return extension


if TYPE_CHECKING:
    from .. import _core as core
else:
    core = _load()
