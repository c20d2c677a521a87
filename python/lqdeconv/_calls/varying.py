"""Carries out the decisions about a frame patch by patch, under a grid of PSFs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._base.checks import Array
from .._decide import sharing
from .._decide.record import Decisions, Job
from .._decide.terms import Terms
from .._steps.conversion import Units, write
from .._steps.frame import Frame
from .cells import Cells, Stretch, blend
from .solve import Part, Solve, Solved

# A patch with fewer values than this goes to one thread.
_SMALL_PATCH = 1 << 19


def restore_patches(
    job: Job,
    cells: Cells,
    origin: Sequence[int],
    solve: Solve,
    terms: Terms,
    out: Array,
    report: Callable[[float], None],
) -> list[Solved]:
    """`origin` is the place in the whole frame of the job's first pixel, before bars are cut."""
    decisions, frame, (top, _, left, _) = job.decisions, job.cleared.frame, job.cleared.bars
    origin = np.add(origin, (0, top, left)).tolist()
    patches = cells.patches(origin, frame.shape)
    is_small = math.prod(cells.largest) * len(out) < _SMALL_PATCH
    threads = terms.threads if is_small and len(patches[2]) >= 2 * terms.threads else 1
    terms = terms._replace(threads=terms.threads // threads)
    solve = solve._replace(threads=terms.threads, keeps_spectra=False)
    total, grids = solve.workspaces.take(out.shape), []
    of_cells: dict[tuple[int, ...], Decisions] = {}

    def of_cell(cell: tuple[int, ...]) -> Decisions:
        if cell not in of_cells:
            part = _part(frame, cells.window_of(cell, origin, frame.shape), 1)
            blur = cells.blur_at(np.divide(np.add(cell, 0.5), cells.counts).tolist())
            of_cells[cell] = sharing.for_cell(decisions, part, blur, terms)
        return of_cells[cell]

    def restore(patch: tuple[Stretch, ...]) -> Array:
        blur = cells.blur_at([each.centre for each in patch])
        part = _part(frame, [slice(each.start, each.stop) for each in patch], terms.threads)
        shared = of_cell(tuple(each.cell for each in patch))
        own, cleared, _ = sharing.for_patch(shared, part, terms._replace(blurs=[blur]))
        result = np.empty(part.pixels.shape, total.dtype)
        grids.extend(solve(Part(cleared.frame, own.survey, blur), result, lambda _: None))
        cleared.put_back(result)
        return result

    blend(patches, restore, total, threads, report)
    write(total, Units(np.eye(len(out)), np.zeros(len(out)), 1.0), out, terms.threads * threads)
    solve.workspaces.give_back(total)
    return grids


def _part(frame: Frame, window: Sequence[slice], threads: int) -> Frame:
    part = frame.part((slice(None), *window), threads)
    return replace(part, trusted=None, raw=None) if np.all(part.trusted) else part
