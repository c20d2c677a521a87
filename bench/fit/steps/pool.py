"""The cases, made once and kept on disk, and the batches that are drawn from them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator

from ...scenes import Array
from .cases import CROPS, draw_case
from .scenes import Scenes

SHARD = 1000
_COLOUR_EVERY = 5


def make_shards(scenes: Scenes, cache: Path, numbers: Sequence[int]) -> list[Path]:
    cache.mkdir(parents=True, exist_ok=True)
    paths = [cache / f"cases-{number}.npz" for number in numbers]
    for number, path in zip(numbers, paths, strict=True):
        if not path.exists():
            seeds = range(number * SHARD, (number + 1) * SHARD)
            cases = [draw_case(scenes, seed, number % _COLOUR_EVERY == 1) for seed in seeds]
            arrays = {name: np.stack([case[name] for case in cases]) for name in cases[0]}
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
        crop, batch = rng.integers(CROPS), {}
        for name, grey in self._kinds[0].items():
            colour = self._kinds[1][name]
            values = np.concatenate([colour[colours, 0], grey[greys, 0], colour[colours, 1]])
            batch[name] = torch.from_numpy(values)
        # A half turn leaves the features as they are, and so does a change of sign.
        turn, shift = rng.random() < 0.5, rng.integers(6, size=2).tolist()
        for name in ("truth", "observed"):
            planes = batch[name][:, crop]
            batch[name] = (planes.flip(1, 2) if turn else planes).roll(shift, (1, 2))
        if turn:
            batch["transfer"] = batch["transfer"].conj().resolve_conj()
        return batch
