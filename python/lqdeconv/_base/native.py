"""Loads the extension and selects its SIMD level."""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, Any

__all__ = ["build_info", "core"]

_SPINS = 8000  # about as long as Python takes between two passes


class _Unbuilt:
    """Stands in for a missing extension, so that `reference` and `psf` still import."""

    def __getattr__(self, name: str) -> Any:
        raise ImportError("lqdeconv's extension is not built; install the package with pip")


def _load() -> Any:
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
    if level := os.environ.get("LQDECONV_SIMD", "").strip().lower():
        extension.select_level(level)
    return extension


if TYPE_CHECKING:
    from .. import _core as core
else:
    core = _load()


def build_info() -> dict[str, Any]:
    """Describe this build, and what it uses on this machine.

    Returns
    -------
    dict
        ``version``; ``simd``, the level in use; ``simd_available``, slowest first; ``openmp``;
        ``threads``, the default count; and ``fftw``, that library's version.

    Examples
    --------
    >>> build_info()["simd_available"][0]
    'baseline'
    """
    import pyfftw

    from .. import __version__
    from .machine import default_threads

    return {
        "version": __version__,
        "simd": core.active_level(),
        "simd_available": core.available_levels(),
        "openmp": core.has_openmp(),
        "threads": default_threads(),
        "fftw": pyfftw.fftw_version,
    }
