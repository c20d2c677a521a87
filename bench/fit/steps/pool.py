"""The cases, made once and kept on disk, and the batches that are drawn from them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator

from ...scenes import Array
from .cases import draw_case
from .counted_cases import draw_counted_case
from .scenes import Scenes

_COLOUR_EVERY = 5
# For each network: the name of its cases, and how many are in a shard.
_SHARDS = {"counts": ("counts", 1000), "stacks": ("stacks", 100)}


def case_of(name: str, scenes: Scenes, seed: int, shard: int) -> dict[str, Array]:
    if name in _SHARDS:
        return draw_counted_case(scenes, seed, 2 if name == "counts" else 3)
    return draw_case(scenes, seed, shard % _COLOUR_EVERY == 1)


def make_shards(name: str, scenes: Scenes, cache: Path, numbers: Sequence[int]) -> list[Path]:
    cache.mkdir(parents=True, exist_ok=True)
    stem, size = _SHARDS.get(name, ("cases", 1000))
    paths = [cache / f"{stem}-{number}.npz" for number in numbers]
    for number, path in zip(numbers, paths, strict=True):
        if not path.exists():
            seeds = range(number * size, (number + 1) * size)
            cases = [case_of(name, scenes, seed, number) for seed in seeds]
            arrays = {key: np.stack([case[key] for case in cases]) for key in cases[0]}
            np.savez(part := path.with_suffix(".part.npz"), allow_pickle=False, **arrays)
            part.rename(path)
    return paths


class Pool:
    """Grey cases and colour ones, as arrays of (case, channel, ...)."""

    def __init__(self, paths: Sequence[Path]) -> None:
        shards = [np.load(path) for path in paths]
        self._kinds: list[dict[str, Array]] = []
        for channels in (1, 2):
            alike = [shard for shard in shards if shard["noise"].shape[1] == channels]
            if alike:
                self._kinds.append({n: np.concatenate([s[n] for s in alike]) for n in alike[0]})
        self.sizes = [len(kind["noise"]) for kind in self._kinds]

    def features(self) -> Array:
        """A sample, as (cell, feature)."""
        parts = [
            kind["features"][: size // 10]
            for kind, size in zip(self._kinds, self.sizes, strict=True)
        ]
        return np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])

    def batch(self, greys: Array, colours: Array, rng: Generator) -> dict[str, torch.Tensor]:
        """The colour cases' first channels, then the grey cases, then the second channels."""
        crop, batch = rng.integers(self._kinds[0]["truth"].shape[2]), {}
        for name, grey in self._kinds[0].items():
            values = grey[greys, 0]
            if len(colours):
                colour = self._kinds[1][name]
                values = np.concatenate([colour[colours, 0], values, colour[colours, 1]])
            batch[name] = torch.from_numpy(values)
        # A half turn leaves the features as they are.
        turn, shift = rng.random() < 0.5, rng.integers(6, size=2).tolist()
        for name in batch.keys() & {"truth", "observed", "seen"}:
            planes = batch[name][:, crop]
            planes = planes.flip([*range(1, planes.ndim)]) if turn else planes
            batch[name] = planes.roll(shift, (-2, -1))
        if turn:
            batch["transfer"] = batch["transfer"].conj().resolve_conj()
        return batch
