"""Run one function on every job, and report on each."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..._files import FileError
from ..._files.atomic import check_writable
from .jobs import Job, is_same_file
from .messages import EXPECTED_ERRORS, collected_warnings, describe, show, show_error, show_warning
from .progress import Report, progress_bar


@dataclass(frozen=True)
class Summary:
    """What was done to one file: in words for people, and as fields for scripts."""

    words: str
    fields: dict[str, Any]
    remarks: Sequence[str] = ()


Process = Callable[[Job, Report], Summary]


def run_batch(jobs: Sequence[Job], process: Process, *, force: bool, as_json: bool) -> int:
    """A bad file does not stop the rest; the exit status says whether there was one."""
    failures = 0
    for index, job in enumerate(jobs, start=1):
        label = job.source.name + (f" ({index}/{len(jobs)})" if len(jobs) > 1 else "")
        record: dict[str, Any] = {"input": str(job.source)}
        started = time.perf_counter()
        try:
            with collected_warnings() as warnings, progress_bar(label) as report:
                _check_target(job, force)
                summary = process(job, report)
        except EXPECTED_ERRORS as error:
            failures += 1
            show_error(error, job.source)
            if as_json:
                show(json.dumps(record | {"error": describe(error, job.source)}))
            continue
        seconds = time.perf_counter() - started
        for text in warnings:
            show_warning(text, job.source)
        if as_json:
            record |= {"output": str(job.target), **summary.fields}
            show(json.dumps(record | {"seconds": round(seconds, 3), "warnings": warnings}))
        else:
            line = f"{job.source} -> {job.target}: {summary.words}, {seconds:.2f} s"
            show("; ".join([line, *summary.remarks]))
    if failures and len(jobs) > 1:
        show_error(ValueError(f"{failures} of {len(jobs)} files failed"))
    return 1 if failures else 0


def _check_target(job: Job, force: bool) -> None:
    if not job.source.exists():
        raise FileError(job.source, "no such file or directory")
    if not force and job.target.exists() and is_same_file(job.source, job.target):
        raise FileError(job.target, "the output is the input; use --force to replace it")
    check_writable(job.target, overwrite=force)
    if job.target.resolve() in job.source.resolve().parents:
        raise FileError(job.target, "the input is only a part of it; choose another name")
