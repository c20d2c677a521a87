"""Write a file completely or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import FileError, blaming
from .formats.table import is_zarr, names_zarr

_FAILURE = "cannot be written"


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Find out before any long work whether `path` may be written."""
    with blaming(path, _FAILURE):
        if path.exists() and names_zarr(path) and not is_zarr(path):
            raise FileError(path, "exists and is not a zarr store")
        if path.exists() and not names_zarr(path) and not path.is_file():
            raise FileError(path, "exists and is not an ordinary file")
        if path.exists() and not overwrite:
            raise FileError(path, "already exists; use --force to replace it")
        folder = path.resolve().parent
        if not folder.is_dir():
            raise FileError(path, f"there is no folder {path.parent}")
        if not os.access(folder, os.W_OK):
            raise FileError(path, f"no permission to write in {folder}")


@contextmanager
def atomic_write(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """As `unfinished_file`, for a block whose every failure is one of writing."""
    with blaming(path, _FAILURE), unfinished_file(path, overwrite=overwrite) as stream:
        yield stream


@contextmanager
def unfinished_file(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """A stream whose content appears at `path` only once all of it is on the disk."""
    check_writable(path, overwrite=overwrite)
    target = path.resolve()  # Write through a symbolic link, not over it.
    partial = _hidden_beside(target, "part")
    try:
        with blaming(path, _FAILURE):
            stream = partial.open("wb")
        with stream:
            yield stream
            with blaming(path, _FAILURE):
                stream.flush()
                os.fsync(stream.fileno())
        with blaming(path, _FAILURE):
            check_writable(path, overwrite=overwrite)
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def unfinished_folder(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """The name for a folder that is moved to `path` once it is complete."""
    check_writable(path, overwrite=overwrite)
    target = path.resolve()
    partial, old = _hidden_beside(target, "part"), _hidden_beside(target, "old")
    try:
        yield partial
        with blaming(path, _FAILURE):
            check_writable(path, overwrite=overwrite)
            if target.exists():  # A folder cannot be replaced in one step.
                target.rename(old)
            partial.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for leftover in (partial, old):
            shutil.rmtree(leftover, ignore_errors=True)


def _hidden_beside(target: Path, extension: str) -> Path:
    return target.with_name(f".lqdeconv-{secrets.token_hex(8)}.{extension}")
