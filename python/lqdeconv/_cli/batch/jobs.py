"""Which input goes to which output."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..._files import FileError, Picture
from ..._files.depth import DType
from ..._files.errors import blaming
from ..._files.formats.foreign import foreign_by_name
from ..._files.formats.table import format_of_suffix, image_suffix, is_zarr, names_zarr
from ..._files.formats.zarr_store.contents import names_ome_zarr
from .messages import UsageError, show_warning

_COMPANION = ".companion.ome"  # It describes a set of OME-TIFFs.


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
    sources, skipped = _sources(inputs, helpers)
    jobs = _told_apart([Job(path, folder / _output_name(path, naming)) for path in sources])
    _check_distinct(jobs)
    if skipped:
        show_warning(_skipping(skipped))
    with blaming(folder, "cannot be made"):
        folder.mkdir(parents=True, exist_ok=True)
    return jobs


def picture_suffix(own: str, depth: DType | None) -> str:
    """The input's extension, if it has one whose format can be written at this depth."""
    if own.lower().endswith(".zarr"):
        return own
    if not (format_ := format_of_suffix(own)):
        return ".tif"
    if not format_.writable:
        return picture_suffix(".png", depth)
    return own if depth is None or format_.holds_dtype(depth) else ".tif"


def check_loses_nothing(job: Job, picture: Picture) -> None:
    """Even with --force, a file is not replaced by the result of a part of it."""
    if picture.partial and is_same_file(*job):
        cause = "holds or shares other data, which replacing it would lose"
        raise FileError(job.source, f"{cause}; choose another name for the output")


def is_folder(path: Path) -> bool:
    """A folder of images, unlike a zarr store, which is one image."""
    return path.is_dir() and not is_zarr(path)


def is_same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return _identity(first) == _identity(second)


def _suffix(path: Path) -> str:
    if names_ome_zarr(path):
        return ".ome.zarr"
    return ".zarr" if names_zarr(path) else image_suffix(path)


def _output_name(source: Path, naming: Naming, *, tagged: bool = False) -> str:
    stem_length = len(source.name) - len(_suffix(source))
    stem, suffix = source.name[:stem_length], source.name[stem_length:]
    if stem.endswith(_COMPANION):
        stem, suffix = stem.removesuffix(_COMPANION), ".ome.tif"
    suffix = naming.suffix(".zarr" if is_zarr(source) and not names_zarr(source) else suffix)
    return stem + (naming.tag if tagged else "") + suffix


def _sources(inputs: Sequence[Path], helpers: Sequence[Path]) -> tuple[list[Path], Counter[str]]:
    """The files to read, and how many of each kind in the folders are not."""
    found: dict[Path, Path] = {}
    skipped = Counter[str]()
    for given in inputs:
        images, others = _files_in(given, helpers) if is_folder(given) else ([given], [])
        if not images:
            note = f"; {_skipping(Counter(others))}" if others else ""
            raise FileError(given, f"no image files in this folder{note}")
        skipped.update(others)
        for path in images:
            found.setdefault(path.parent.resolve() / path.name, path)
    return list(found.values()), skipped


def _files_in(folder: Path, helpers: Sequence[Path]) -> tuple[list[Path], list[str]]:
    """The images, and the kind of each other file."""
    kinds = {
        path: _why_skipped(path)
        for path in sorted(folder.iterdir())
        if not path.name.startswith(".")
        and not is_folder(path)
        and not any(is_same_file(path, helper) for helper in helpers)
    }
    return [path for path, kind in kinds.items() if not kind], list(filter(None, kinds.values()))


def _skipping(skipped: Counter[str]) -> str:
    kinds = ", ".join(f"{count} {kind}" for kind, count in skipped.most_common())
    return f"skipped {skipped.total()} file(s): {kinds}"


def _why_skipped(path: Path) -> str | None:
    format_ = format_of_suffix(image_suffix(path))
    if format_ and not format_.writable and (missing := format_.missing_packages()):
        return f"{format_.name} (pip install {' '.join(missing)})"
    if _suffix(path):
        return None
    foreign = foreign_by_name(path)
    return f"{foreign.name} (not supported)" if foreign else "without an image's extension"


def _told_apart(jobs: list[Job]) -> list[Job]:
    """A file that must change its format keeps its old extension too, if its name is taken."""
    uses = Counter(_identity(job.target) for job in jobs)

    def renamed(source: Path, target: Path) -> Job:
        format_ = format_of_suffix(image_suffix(source))
        if format_ and not format_.writable and uses[_identity(target)] > 1:
            target = target.with_name(source.name + target.suffix)
        return Job(source, target)

    return [renamed(*job) for job in jobs]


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
