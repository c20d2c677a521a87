"""Errors that name a file and a cause."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class FileError(ValueError):
    """A file cannot be read or written."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")


@contextmanager
def blaming(path: Path, decoder_failure: str) -> Iterator[None]:
    """Turn any failure into a `FileError`, since decoders raise all kinds on damaged data."""
    try:
        yield
    except FileError:
        raise
    except UnsupportedError as error:
        raise FileError(path, str(error)) from error
    except MemoryError as error:
        raise FileError(path, "not enough memory for an image of this size") from error
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise FileError(path, error.strerror.lower()) from error
        detail = str(error) or type(error).__name__
        raise FileError(path, f"{decoder_failure} ({detail})") from error


class UnsupportedError(ValueError):
    """Something we refuse on purpose. The message is complete but for the file's name."""
