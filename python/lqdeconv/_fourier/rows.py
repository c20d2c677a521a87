"""The pass along the rows: the end of one solve and the start of the next, in one visit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._base.checks import Array
from .._base.threads import for_each
from .layout import Layout
from .strips import strips_for

# A spectrum that is transformed back along its columns, and the planes that it is to become.
Pending = Sequence[tuple[Array, Array]]


class Stencil(NamedTuple):
    """`apply(window, out)` computes rows from those rows of `image` and one more on each side."""

    image: Array
    apply: Callable[[Array, Array], object]


class Source(NamedTuple):
    """An image that is never stored: `fill(rows, out)` computes some of its rows on demand."""

    fill: Callable[[slice, Array], object]
    reach: int = 0  # how many rows past those it reads
    stencil: Stencil | None = None  # the same, in a form that lets its input stay in the cache


def finish(layout: Layout, pending: Pending, strips: Sequence[slice], threads: int) -> None:
    def inverse(rows: slice) -> None:
        for spectrum, planes in pending:
            strips_for(layout)[0].inverse(spectrum, planes[:, rows], rows)

    if pending:
        for_each(inverse, strips, threads)


def forward(
    layout: Layout, pending: Pending, source: Source | Array, spectrum: Array, threads: int
) -> None:
    """Transform the rows of a source that may read the pending planes, finishing those on the way.

    Planes that only feed a stencil are not stored at all.
    """
    strips, read = layout.row_strips, _reader(source)
    reach, stencil = (source.reach, source.stencil) if isinstance(source, Source) else (0, None)
    # Only the strips next to one are ready in time, and those of the next plane are far off.
    if reach and (layout.shape[0] > 1 or reach > strips[-1].stop - strips[-1].start):
        finish(layout, pending, strips, threads)
        pending = []
    count, ahead = len(strips), 1 if reach and pending else 0
    # Each thread walks down bands of strips. Their ends are read by the next band, so come first.
    pieces = count if not ahead else 1 if threads == 1 else 3 * threads
    bounds = sorted({count * piece // pieces for piece in range(pieces + 1)})
    ends = {end % count for bound in bounds for end in (bound - 1, bound) if ahead}
    finish(layout, pending, [strips[i] for i in sorted(ends)], threads)

    def sweep(band: range) -> None:
        for i in band:
            if (i + ahead) % count not in ends:
                finish(layout, pending, [strips[i + ahead]], 1)
            strips_for(layout)[0].forward(read, spectrum, strips[i])

    bands = list(map(range, bounds[:-1], bounds[1:]))
    if stencil is not None and len(pending) == 1 and pending[0][1] is stencil.image:
        for_each(
            lambda band: _slide(layout, band, pending[0][0], stencil, spectrum), bands, threads
        )
    else:
        for_each(sweep, bands, threads)


def _slide(
    layout: Layout, band: range, half_done: Array, stencil: Stencil, spectrum: Array
) -> None:
    """Take a band through two windows in turn. Only its first and last strips are in the image."""
    worker, strips, image = strips_for(layout)[0], layout.row_strips, stencil.image

    def bring(i: int) -> Array:
        rows = strips[i]
        window = worker.windows[i % 2][:, : rows.stop - rows.start + 2]
        if i in (band[0], band[-1]):
            window[:, 1:-1] = image[:, rows]
        else:
            worker.inverse(half_done, window[:, 1:-1], rows)
        return window

    def read(_: slice, out: Array) -> Array:
        stencil.apply(here, out)
        return out

    here = below = bring(band[0])
    here[:, 0] = image[:, strips[band[0]].start - 1]
    for i in band:
        if i == band[-1]:
            here[:, -1] = image[:, strips[i].stop % layout.rows]
        else:
            below = bring(i + 1)
            here[:, -1], below[:, 0] = below[:, 1], here[:, -2]
        worker.forward(read, spectrum, strips[i])
        here = below


def _reader(source: Source | Array) -> Callable[[slice, Array], Array]:
    if not isinstance(source, Source):
        return lambda rows, _: source[:, rows]

    def read(rows: slice, out: Array) -> Array:
        source.fill(rows, out)
        return out

    return read
