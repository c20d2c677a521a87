"""What this build is, and what it uses on this machine."""

from __future__ import annotations

from typing import Any

import pyfftw

from .._base.machine import default_threads
from .._base.native import core
from .._fourier.plans import why_slow


def build_info() -> dict[str, Any]:
    """Describe this build, and what it uses on this machine.

    Returns
    -------
    dict
        ``version``; ``simd``, the level in use; ``simd_available``, slowest first; ``openmp``;
        ``threads``, the default count; ``fftw``, that library's version; and ``fftw_calls``, which
        is ``"direct"``, or ``"slow"`` and the reason.

    Examples
    --------
    >>> build_info()["simd_available"][0]
    'baseline'
    """
    from .. import __version__

    return {
        "version": __version__,
        "simd": core.active_level(),
        "simd_available": core.available_levels(),
        "openmp": core.has_openmp(),
        "threads": default_threads(),
        "fftw": pyfftw.fftw_version or "unknown",  # Its wheel for Windows does not say.
        "fftw_calls": f"slow, as {reason}" if (reason := why_slow()) else "direct",
    }
