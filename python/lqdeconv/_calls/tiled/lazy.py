"""The entry points' work on dask arrays."""

from __future__ import annotations

import functools
import math
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._base.checks import Array
from ..._decide import stacks
from ..._decide.glow import NO_LEAN
from ..._steps.frame import Frame
from ..axes import Axes
from ..containers import is_dask, is_labelled
from . import sample
from .gather import da, measure_frames
from .tiler import Tiler, Workspace, holed_dtype, with_holes

# By the number of spatial axes. A smaller tile would take longer to set up than to restore.
_SHORTEST_SIDE = {1: 1 << 16, 2: 512, 3: 64}


def checked(name: str, array: Any) -> Any:
    check.real_array(name, np.empty(1, array.dtype))
    if any(map(math.isnan, array.shape)):
        raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    if not array.size:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    return array


def refuse_eager_arguments(out: Any, callback: Any) -> None:
    if out is not None:
        raise TypeError("out cannot be used with a dask array; use the result's store(out)")
    if callback is not None:
        raise TypeError(
            "callback cannot be used with a dask array; compute the result under "
            "dask.diagnostics.ProgressBar"
        )


def deconvolve(
    image: Any, psf: Any, method: Any, mask: Any, dtype: np.dtype[Any], settings: dict[str, Any]
) -> Any:
    """A lazy result with the image's chunks. `settings` are keyword arguments of `Plan`."""
    if settings["threads"] is None:
        settings = settings | {"threads": 1}  # the scheduler has a thread for each core already
    tiler = Tiler(image.shape, image.dtype, psf, method, **settings)
    axes = tiler.axes
    frames = _frames(image, axes, mask)
    shortest = [max(2 * overlap, _SHORTEST_SIDE[axes.ndim]) for overlap in tiler.overlaps]
    chunks = tuple(map(_merged, frames.chunks[-3:], shortest))
    tiles = frames.rechunk((*frames.chunks[:-3], *chunks))
    output = {"name": f"deconvolve-{uuid.uuid4().hex}", "meta": np.empty((0,) * tiles.ndim, dtype)}
    restore = functools.partial(_restore_block, tiler, chunks, dtype)
    lean = _lean(frames, tiler)
    if all(len(sizes) == 1 for sizes in chunks):
        restored = da.map_blocks(restore, tiles, None, lean, **output)
    else:
        settled = measure_frames(frames, tiler.windows, tiler.settle, lean)
        depths = [n if len(s) > 1 else 0 for n, s in zip(tiler.overlaps, chunks, strict=True)]
        restored = da.map_overlap(
            restore,
            tiles,
            settled,
            depth=[dict(enumerate(depths, tiles.ndim - 3)), 0],
            boundary=["periodic", "none"],  # for any boundary: see layout.py
            trim=False,
            align_arrays=False,
            allow_rechunk=False,
            chunks=tiles.chunks,
            **output,
        )
    return _from_frames(restored, axes).rechunk(image.chunks)


def _lean(frames: Any, tiler: Tiler) -> Any:
    """As a lazy array of one value, or None."""
    voting = [frames[index] for index in tiler.voters(tiler.axes.stack)]
    if not voting:
        return None
    votes = da.concatenate([measure_frames(each, tiler.windows, tiler.vote) for each in voting])
    return votes.rechunk(-1).map_blocks(_counted, chunks=(1,) * 4, meta=np.empty((0,) * 4, int))


def _counted(votes: Array) -> Array:
    return np.full((1,) * 4, stacks.lean_of(votes.flat))


def measure_channels(
    image: Any, axes: Axes, mask: Any, measure: Callable[[Frame], float]
) -> list[float]:
    """`measure` of a sample of each channel of each frame, computed now."""
    windows = sample.crop_windows(axes.frame, axes.ndim, 0)
    each = functools.partial(_measure_each_channel, measure, axes.ndim)
    found = measure_frames(_frames(image, axes, mask), windows, each).compute()
    return [level for levels in found.flat for level in levels]


def _measure_each_channel(
    measure: Callable[[Frame], float], ndim: int, crops: Sequence[Array]
) -> list[float]:
    channels = (slice(channel, channel + 1) for channel in range(len(crops[0])))
    return [measure(sample.joined(crops, ndim, None, None, one)) for one in channels]


def _frames(image: Any, axes: Axes, mask: Any) -> Any:
    """As (*stack, channel, z, y, x), with channels in one chunk and NaN for what is untrusted."""
    if any(0 in sizes for sizes in image.chunks):
        image = image.rechunk(tuple(tuple(filter(None, sizes)) for sizes in image.chunks))
    masks = [] if mask is None else [_trusted(mask, axes).rechunk(image.chunks)]
    if masks or isinstance(image._meta, np.ma.MaskedArray):
        meta = np.empty((0,) * image.ndim, holed_dtype(image.dtype))
        image = da.map_blocks(with_holes, image, *masks, meta=meta)
    frames: Any = axes.frames(image)
    return frames.rechunk({len(axes.stack): -1})


def _trusted(mask: Any, axes: Axes) -> Any:
    mask = mask.data if is_labelled(mask) else mask
    if not is_dask(mask):
        mask = da.from_array(_as_bool(check.real_array("mask", mask)), name=False)
    elif checked("mask", mask).dtype != bool:
        mask = mask.map_blocks(_as_bool, meta=np.empty((0,) * mask.ndim, bool))
    return axes._spread(mask)


def _as_bool(mask: Array) -> Array:
    return Axes(mask.shape, mask.ndim, None)._spread(mask)


def _from_frames(frames: Any, axes: Axes) -> Any:
    place = len(axes.stack)
    array = frames.squeeze(tuple(range(place + 1, place + 4 - axes.ndim)))
    if axes.channel_axis is None:
        return array.squeeze(place)
    return np.moveaxis(array, place, axes.channel_axis)


def _merged(sizes: Sequence[int], shortest: int) -> tuple[int, ...]:
    """Neighbouring chunks joined until they are this long, or half that for the last."""
    merged = [0]
    for size in sizes:
        if merged[-1] >= shortest:
            merged.append(0)
        merged[-1] += size
    if len(merged) > 1 and 2 * merged[-1] < shortest:
        merged[-2:] = [sum(merged[-2:])]
    return tuple(merged)


def _restore_block(
    tiler: Tiler,
    chunks: Sequence[Sequence[int]],
    dtype: np.dtype[Any],
    block: Array,
    settled: Array | None = None,
    lean: Array | None = None,
    block_id: Sequence[int] = (),
) -> Array:
    places = zip(chunks, block_id[-3:], strict=True)
    core = tuple(slice(sum(sizes[:place]), sum(sizes[: place + 1])) for sizes, place in places)
    block, spans = with_holes(block), tiler.spans(core)
    out = np.empty((*block.shape[:-3], *(side.stop - side.start for side in core)), dtype)
    workspace: Workspace = {}
    way = NO_LEAN if lean is None else lean.item()
    for index in np.ndindex(block.shape[:-4]):
        decisions = None if settled is None else settled[index].item()
        out[index] = tiler.restore(block[index], spans, decisions, dtype, workspace, lean=way).core
    return out
