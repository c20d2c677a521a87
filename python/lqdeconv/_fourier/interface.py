"""Whether the installed pyFFTW has the C interface that cpp/bindings/fftw.cpp calls.

A call through a table of methods that has changed can crash, so this is settled before any is made.
"""

from __future__ import annotations

import os
import re

import pyfftw

# These need no pyfftw.pxd, which a frozen application leaves out.
KNOWN_VERSIONS = ("0.15.0", "0.15.1")

_TYPES = (
    "ctypedef void (*fftw_generic_execute)(void *_plan, void *_in, void *_out) noexcept nogil",
    """ctypedef struct fftw_exe:
        fftw_generic_execute _fftw_execute
        void* _plan
        void* _input_pointer
        void* _output_pointer""",
)
# Cython lays out a class's table in the order of these declarations. More may follow them.
_FIRST_METHODS = (
    "cpdef update_arrays(self, new_input_array, new_output_array)",
    "cdef _update_arrays(self, np.ndarray new_input_array, np.ndarray new_output_array)",
    "cpdef execute(self)",
    "cdef fftw_exe get_fftw_exe(self)",
)


def is_known() -> bool:
    if pyfftw.__version__ in KNOWN_VERSIONS:
        return True
    try:
        with open(os.path.join(os.path.dirname(pyfftw.__file__), "pyfftw.pxd"), "rb") as file:
            return _declares_it(file.read().decode(errors="replace"))
    except OSError:
        return False


def _declares_it(pxd: str) -> bool:
    # A block is a line that is not indented, with the indented ones below it.
    blocks = re.split(r"\n(?=\S)", re.sub(r"#.*", "", pxd))
    classes = [block for block in blocks if block.startswith("cdef class FFTW:")]
    if len(classes) != 1 or not {*map(_words, _TYPES)} <= {*map(_words, blocks)}:
        return False
    members = re.split(r"\n\s+(?=cp?def\b)", classes[0])[1:]
    methods = [_words(member) for member in members if "(" in member]
    return methods[: len(_FIRST_METHODS)] == [*map(_words, _FIRST_METHODS)]


def _words(declaration: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+|\S", declaration))
