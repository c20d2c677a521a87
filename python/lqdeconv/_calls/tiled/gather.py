"""Collects windows from each frame of a dask array, loading only the chunks that they touch."""

from __future__ import annotations

import bisect
import functools
import itertools
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dask.array
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Alias, Task

from ..._base.checks import Array
from .sample import Window

da: Any = dask.array  # it has no annotations

# A window's number, a part of that window, and where the part lies in its chunk.
_Piece = tuple[int, Window, Window]


def measure_frames(
    frames: Any, windows: Sequence[Window], measure: Callable[..., Any], shared: Any = None
) -> Any:
    """`measure(crops)` for each frame, as a lazy (*stack, 1, 1, 1, 1) array of objects.

    `frames` is (*stack, channel, z, y, x), with all channels in one chunk. `shared` is a lazy array
    of one value, which `measure` then gets too.
    """
    pieces = _pieces_by_chunk(frames.chunks[-3:], windows)
    cutters = {chunk: functools.partial(_cut, found) for chunk, found in pieces.items()}
    finish = functools.partial(_measure, measure, list(windows), list(pieces.values()))
    token = uuid.uuid4().hex
    cut, name = f"sample-{token}", f"survey-{token}"
    stacks = list(np.ndindex(frames.numblocks[:-4]))
    wanted = [(frames.name, *stack, 0, *chunk) for stack in stacks for chunk in cutters]
    graph, renamed = _separate_tasks(frames, wanted, f"reload-{token}")
    others = [] if shared is None else [shared]
    keys = [(other.name, *[0] * other.ndim) for other in others]
    for stack in stacks:
        for chunk, cutter in cutters.items():
            source = (frames.name, *stack, 0, *chunk)
            graph[(cut, *stack, *chunk)] = (cutter, renamed.get(source, source))
        graph[(name, *stack, 0, 0, 0, 0)] = (finish, [(cut, *stack, *c) for c in cutters], *keys)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[frames, *others])
    chunks = (*frames.chunks[:-4], *[(1,)] * 4)
    return da.Array(layers, name, chunks, meta=np.empty((0,) * frames.ndim, object))


def _separate_tasks(
    array: Any, keys: list[Any], name: str
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """A copy of the graph that makes these chunks, and the new key for each old one.

    Chunks that the survey shared with the tiles would all stay in memory until their tile's turn.
    (`dask.graph_manipulation.clone` does not rename what a `Task` depends on.)
    """
    nodes = dict(array.__dask_optimize__(array.dask, keys))
    tasks = {key: node for key, node in nodes.items() if isinstance(node, (Task, Alias))}
    renamed: dict[Any, Any] = {key: (name, number) for number, key in enumerate(tasks)}
    graph = {key: node for key, node in nodes.items() if key not in tasks}
    for key, task in tasks.items():
        inputs = {old: renamed[old] for old in task.dependencies if old in renamed}
        graph[renamed[key]] = task.substitute(inputs, key=renamed[key])
    return graph, renamed


def _pieces_by_chunk(
    chunks: Sequence[Sequence[int]], windows: Sequence[Window]
) -> dict[tuple[int, ...], list[_Piece]]:
    edges = [list(itertools.accumulate(sizes, initial=0)) for sizes in chunks]
    pieces = defaultdict(list)
    for number, window in enumerate(windows):
        for spans in itertools.product(*map(_spans, window, edges)):
            chunk, in_window, in_chunk = zip(*spans, strict=True)
            pieces[chunk].append((number, in_window, in_chunk))
    return pieces


def _spans(span: slice, edges: Sequence[int]) -> Iterator[tuple[int, slice, slice]]:
    for chunk in range(bisect.bisect(edges, span.start) - 1, bisect.bisect_left(edges, span.stop)):
        origin = edges[chunk]
        start, stop = max(span.start, origin), min(span.stop, edges[chunk + 1])
        in_window = slice(start - span.start, stop - span.start)
        yield chunk, in_window, slice(start - origin, stop - origin)


def _cut(pieces: Sequence[_Piece], block: Array) -> list[Array]:
    # Copies, since a view would keep the whole chunk in memory.
    return [np.array(block[..., z, y, x]) for _, _, (z, y, x) in pieces]


def _measure(
    measure: Callable[..., Any],
    windows: Sequence[Window],
    pieces: Sequence[Sequence[_Piece]],
    values: Sequence[Sequence[Array]],
    *shared: Array,
) -> Array:
    leading, dtype = values[0][0].shape[:-3], values[0][0].dtype
    crops = [np.empty((*leading, *(s.stop - s.start for s in w)), dtype) for w in windows]
    for (number, (z, y, x), _), value in zip(
        itertools.chain(*pieces), itertools.chain(*values), strict=True
    ):
        crops[number][..., z, y, x] = value
    results = np.empty((*leading[:-1], 1, 1, 1, 1), object)
    for index in np.ndindex(leading[:-1]):
        results[(*index, 0, 0, 0, 0)] = measure(
            [crop[index] for crop in crops], *(s.item() for s in shared)
        )
    return results
