"""Write a file completely or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .._base.system import is_locked_read_only, move, write_at
from .errors import FileError, blaming
from .formats.table import is_zarr, names_zarr
from .formats.zarr_store.contents import other_contents

_FAILURE = "cannot be written"


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Find out before any long work whether `path` may be written."""
    with blaming(path, _FAILURE):
        if path.exists() and names_zarr(path) and not is_zarr(path):
            raise FileError(path, "exists and is not a zarr store")
        if path.exists() and not names_zarr(path) and not path.is_file():
            raise FileError(path, "exists and is not an ordinary file")
        if path.is_dir() and (others := other_contents(path)):
            listed = ", ".join(others[:3]) + (", ..." if others[3:] else "")
            cause = f"holds other data that replacing it would delete ({listed})"
            raise FileError(path, f"{cause}; choose another name")
        if path.exists() and not overwrite:
            raise FileError(path, "already exists; use --force to replace it")
        if is_locked_read_only(path):
            raise FileError(path, "is read-only")
        folder = path.resolve().parent
        if not folder.is_dir():
            raise FileError(path, f"there is no folder {path.parent}")
        if not os.access(folder, os.W_OK):
            raise FileError(path, f"no permission to write in {folder}")


@contextmanager
def atomic_write(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """As `unfinished_file`, for a block whose every failure is one of writing."""
    with unfinished_file(path, overwrite=overwrite) as stream, writing_to(stream, path):
        yield stream


@contextmanager
def writing_to(stream: BinaryIO, path: Path) -> Iterator[None]:
    """Blame `path` for any failure, with the system's own word for a full disk."""
    with blaming(path, _FAILURE):
        try:
            yield
        except OSError as error:
            if error.errno is None:  # NumPy only counts the bytes that went, so try some more.
                for _ in range(2):
                    write_at(stream.fileno(), bytes(1 << 16), os.fstat(stream.fileno()).st_size)
            raise


@contextmanager
def unfinished_file(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """A stream whose content appears at `path` only once all of it is on the disk."""
    check_writable(path, overwrite=overwrite)
    target = path.resolve()  # Write through a symbolic link, not over it.
    partial = _hidden_beside(target, "part")
    with _tidied(lambda: partial.unlink(missing_ok=True)):
        with blaming(path, _FAILURE):
            stream = partial.open("wb")
        try:
            yield stream
            with blaming(path, _FAILURE):
                stream.flush()
                os.fsync(stream.fileno())
                stream.close()
        finally:
            with suppress(OSError):  # It would fail to flush again, and hide the first error.
                stream.close()
        with blaming(path, _FAILURE):
            check_writable(path, overwrite=overwrite)
            if target.exists():
                shutil.copymode(target, partial)
            move(partial, target)


@contextmanager
def unfinished_folder(path: Path, *, overwrite: bool, settle: Callable[[], None]) -> Iterator[Path]:
    """The name for a folder that is moved to `path` once it is complete.

    `settle` waits for writes that are under way, which would make a removed folder anew.
    """
    check_writable(path, overwrite=overwrite)
    target = path.resolve()
    partial, old = _hidden_beside(target, "part"), _hidden_beside(target, "old")

    def tidy() -> None:
        settle()
        if old.exists() and not target.exists():
            move(old, target)
        for leftover in (partial, old):
            shutil.rmtree(leftover, ignore_errors=True)

    with _tidied(tidy):
        yield partial
        with blaming(path, _FAILURE):
            check_writable(path, overwrite=overwrite)
            if target.exists():  # A folder cannot be replaced in one step.
                move(target, old)
            move(partial, target)


@contextmanager
def _tidied(tidy: Callable[[], None]) -> Iterator[None]:
    try:
        yield
    finally:
        try:
            tidy()
        except (KeyboardInterrupt, SystemExit):  # A signal may come in the middle of it.
            tidy()
            raise


def _hidden_beside(target: Path, extension: str) -> Path:
    return target.with_name(f".lqdeconv-{secrets.token_hex(8)}.{extension}")
