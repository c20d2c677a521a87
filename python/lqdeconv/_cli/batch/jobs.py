"""Which input goes to which output."""

import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..._files import FileError
from ..._files.errors import blaming
from ..._files.formats.table import image_suffix, is_zarr, names_zarr
from .messages import UsageError


class Job(NamedTuple):
    source: Path
    target: Path


class Naming(NamedTuple):
    """How a command names an output that the user did not."""

    tag: str
    suffix: Callable[[str], str]  # From the input's extension, which may be "".


def plan_jobs(
    inputs: Sequence[Path], output: str | None, naming: Naming, helpers: Sequence[Path] = ()
) -> list[Job]:
    """Pair inputs with outputs, and make the output folder.

    `helpers` are files such as the PSF, which are not inputs even if they lie in an input folder.
    """
    many = len(inputs) > 1 or is_folder(inputs[0])
    if output is None:
        if many:
            raise UsageError("many inputs or a folder need an output folder: add -o FOLDER")
        name = _output_name(inputs[0], naming, tagged=True)
        return [Job(inputs[0], inputs[0].with_name(name))]
    folder = Path(output)
    named_as_folder = folder.is_dir() or output.endswith(("/", "\\"))
    named_as_folder &= not (names_zarr(folder) or is_zarr(folder))
    if not many and not named_as_folder:
        return [Job(inputs[0], Path(output))]
    if not named_as_folder and (folder.exists() or _suffix(folder)):
        raise UsageError(f"-o {output} is a file, but many inputs or a folder need a folder")
    jobs = [Job(path, folder / _output_name(path, naming)) for path in _sources(inputs, helpers)]
    _check_distinct(jobs)
    with blaming(folder, "cannot be made"):
        folder.mkdir(parents=True, exist_ok=True)
    return jobs


def is_folder(path: Path) -> bool:
    """A folder of images, unlike a zarr store, which is one image."""
    return path.is_dir() and not is_zarr(path)


def is_same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return _identity(first) == _identity(second)


def _suffix(path: Path) -> str:
    return ".zarr" if names_zarr(path) else image_suffix(path)


def _output_name(source: Path, naming: Naming, *, tagged: bool = False) -> str:
    stem_length = len(source.name) - len(_suffix(source))
    stem, suffix = source.name[:stem_length], source.name[stem_length:]
    suffix = naming.suffix(".zarr" if is_zarr(source) else suffix)
    return stem + (naming.tag if tagged else "") + suffix


def _sources(inputs: Sequence[Path], helpers: Sequence[Path]) -> list[Path]:
    found: dict[Path, Path] = {}
    for given in inputs:
        for path in _images_in(given, helpers) if is_folder(given) else [given]:
            found.setdefault(path.parent.resolve() / path.name, path)
    return list(found.values())


def _images_in(folder: Path, helpers: Sequence[Path]) -> list[Path]:
    images = [
        path
        for path in sorted(folder.iterdir())
        if _suffix(path)
        and not path.name.startswith(".")
        and not is_folder(path)
        and not any(is_same_file(path, helper) for helper in helpers)
    ]
    if not images:
        raise FileError(folder, "no image files in this folder")
    return images


def _identity(path: Path) -> str:
    """Equal for names that are one file on Windows, macOS or a memory card."""
    return unicodedata.normalize("NFC", str(path.resolve())).casefold()


def _check_distinct(jobs: Sequence[Job]) -> None:
    readers = {_identity(job.source): job for job in jobs}
    writers: dict[str, Job] = {}
    for job in jobs:
        target = _identity(job.target)
        if (other := writers.setdefault(target, job)) is not job:
            raise UsageError(
                f"{other.source} and {job.source} would both be written to {job.target}"
            )
        if (other := readers.get(target, job)) is not job:
            raise UsageError(f"the result of {job.source} would replace the input {other.source}")
