"""Write a file completely or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import FileError, blaming


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Find out before any long work whether `path` may be written."""
    with blaming(path, "cannot be written"):
        if path.exists() and not path.is_file():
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
    """A stream whose content appears at `path` only once all of it is on the disk."""
    check_writable(path, overwrite=overwrite)
    target = path.resolve()  # Write through a symbolic link, not over it.
    partial = target.with_name(f".lqdeconv-{secrets.token_hex(8)}.part")
    with blaming(path, "cannot be written"):
        try:
            with partial.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            check_writable(path, overwrite=overwrite)
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
