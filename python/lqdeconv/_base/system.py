"""All that differs between Windows and the other systems."""

from __future__ import annotations

import errno
import glob
import os
import signal
import sys
import threading
import time
from collections.abc import Callable

WINDOWS = sys.platform == "win32"

# A virus scanner or an indexer holds a new file open for a moment.
_SECONDS_BETWEEN_TRIES = (0.02, 0.08, 0.3, 0.6)

if sys.platform == "win32":
    import ctypes
    import io

    STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    _seeking = threading.Lock()

    def keep_usable_after_fork(lock: threading.RLock) -> None:
        """There is no fork."""

    def read_at(descriptor: int, into: memoryview, place: int) -> int:
        return _at(descriptor, place, lambda file: file.readinto(into))

    def write_at(descriptor: int, data: bytes | memoryview, place: int) -> int:
        return _at(descriptor, place, lambda file: file.write(data))

    def _at(descriptor: int, place: int, transfer: Callable[[io.FileIO], int]) -> int:
        with _seeking, io.FileIO(descriptor, "r+", closefd=False) as file:
            before = file.tell()  # A buffered stream on the same descriptor counts on it.
            file.seek(place)
            try:
                return transfer(file)
            finally:
                file.seek(before)

    class _MemoryStatus(ctypes.Structure):
        _fields_ = (
            ("length", ctypes.c_uint32),
            ("load", ctypes.c_uint32),
            ("physical", ctypes.c_uint64),
            ("free_physical", ctypes.c_uint64),
            ("committable", ctypes.c_uint64),
            ("free_committable", ctypes.c_uint64),
            ("address_space", ctypes.c_uint64 * 3),
        )

    def memory_ceiling() -> int:
        """What is free, with the paging file. That can grow, so free RAM always counts."""
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        if not ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            raise ctypes.WinError()
        return int(max(status.free_physical, status.free_committable))

else:
    STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def keep_usable_after_fork(lock: threading.RLock) -> None:
        """A fork waits for the lock, so that no child inherits it from a thread that is gone."""
        os.register_at_fork(
            before=lock.acquire,
            after_in_parent=lock.release,
            after_in_child=lock._at_fork_reinit,  # type: ignore[attr-defined]
        )

    def read_at(descriptor: int, into: memoryview, place: int) -> int:
        """From any thread, leaving the file's position alone. Gives the count of bytes."""
        return os.preadv(descriptor, [into], place)

    def write_at(descriptor: int, data: bytes | memoryview, place: int) -> int:
        return os.pwrite(descriptor, data, place)

    def memory_ceiling() -> int:
        """For a system with no /proc, which does not say how much is free."""
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def move(source: os.PathLike[str], target: os.PathLike[str]) -> None:
    """`os.replace`, which Windows refuses while a program has either of the two open."""
    for seconds in _SECONDS_BETWEEN_TRIES if WINDOWS else ():
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(seconds)
    try:
        os.replace(source, target)
    except PermissionError as error:
        if not WINDOWS:
            raise
        cause = "access is denied; if another program has it open, close it there"
        raise PermissionError(errno.EACCES, cause) from error


def is_locked_read_only(path: os.PathLike[str]) -> bool:
    """Elsewhere it is the folder that says whether a file may be replaced."""
    return WINDOWS and os.path.isfile(path) and not os.access(path, os.W_OK)


def means_closed_pipe(error: OSError) -> bool:
    """Whether this failure to print is that the reader has gone."""
    return error.errno == errno.EPIPE or (WINDOWS and error.errno == errno.EINVAL)


def expand_wildcards(word: str) -> list[str]:
    """The shells of Windows leave this to the program. No name there can hold a * or a ?."""
    if not (WINDOWS and {"*", "?"} & set(word)):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]
