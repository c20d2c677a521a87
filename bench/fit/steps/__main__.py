"""Trains "photograph", "best", "counts" or "stacks", and writes its weights into the package.

    python -m bench.fit.steps photograph FOLDER_OF_SHARP_PHOTOGRAPHS [FOLDER ...] --specimens FOLDER

It needs PyTorch (`pip install --group train`). A run resumes from its checkpoint in --cache.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from lqdeconv import _methods

from ...scenes import Array
from .cascade import SIZES, Cascade
from .counted import CountedCascade
from .pool import Pool, make_shards
from .scenes import Scenes
from .soap import Soap

# Grey and colour cases in a step.
_BATCHES = {"photograph": (8, 2), "best": (8, 2), "counts": (8, 0), "stacks": (2, 0)}
_FINEST = 0.002**2  # errors below this count for little
_STEPS_PER_CHECKPOINT = 500


def loss_of(
    model: Cascade, batch: dict[str, Tensor], usual: Array, colours: int
) -> tuple[Tensor, Array, Array]:
    """The loss, each case's squared error, and its gain over the input in dB.

    A frame is judged by the logarithm of its error. A crop's share of that is its own error over
    the frame's, for which `usual` stands in; it is 0 for a case that is new.
    """
    x, log_noise = model(batch, colours)

    def per_case(squares: Tensor) -> Tensor:
        first, others, second = squares.split([colours, len(x) - 2 * colours, colours])
        return torch.cat([(first + 2 * second) / 3, others]) + _FINEST

    error, before = (
        per_case(((image - batch["truth"]) * batch.get("seen", 1)).square().flatten(1).mean(1))
        for image in (x.movedim(0, -1).minimum(batch["ceiling"]).movedim(-1, 0), batch["observed"])
    )
    own = error.detach()
    gain = 10 * (before / own).log10()
    frame = torch.where(torch.from_numpy(usual) > 0, (torch.from_numpy(usual) + own) / 2, own)
    # A result that is worse than its input counts three times.
    harm = 1 + 2 * (0.5 - gain).clamp(0, 1)
    noise = torch.nn.functional.smooth_l1_loss(log_noise, batch["noise"].log(), beta=0.1)
    return (harm * error / frame).mean() + 0.05 * noise, frame.numpy(), gain.numpy()


def train(options: argparse.Namespace) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    name, scenes = options.name, Scenes(options.folders, options.specimens)
    pool = Pool(make_shards(name, scenes, options.cache, range(options.shards)))
    model = (CountedCascade if SIZES[name].knobs else Cascade)(name)
    model.whiten(pool.features())
    if options.start:
        model.adopt(dict(np.load(options.start)))
    optimiser, usual = Soap(model.parameters()), torch.zeros(sum(pool.sizes))
    checkpoint = options.cache / f"{options.name}.pt"
    if checkpoint.exists():
        saved, optimiser.state, before = torch.load(checkpoint)
        model.load_state_dict(saved)
        usual = before if len(before) == len(usual) else usual
    gains, start = [], time.process_time()
    for step in range(optimiser.state["steps"], options.steps):
        rng = np.random.default_rng([options.seed, step])
        greys, colours = map(rng.integers, (0, 0), (*pool.sizes, 1), _BATCHES[name])
        cases = np.concatenate([colours + pool.sizes[0], greys])
        loss, frames, gain = loss_of(
            model, pool.batch(greys, colours, rng), usual.numpy()[cases], len(colours)
        )
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0).isfinite():
            left = (options.steps - step) / (options.steps * options.cooling)
            optimiser.step(options.rate * min(1, (step + 1) / 100, left))
            usual.numpy()[cases] = frames
            gains.append(gain)
        model.zero_grad()
        if (step + 1) % _STEPS_PER_CHECKPOINT == 0 or step + 1 == options.steps:
            torch.save(
                (model.state_dict(), optimiser.state, usual),
                part := options.cache / f"{options.name}.part",
            )
            part.replace(checkpoint)
            np.savez(
                options.output or Path(_methods.__file__).with_name(f"{name}.npz"),
                allow_pickle=False,
                **model.export(),
            )
            seconds, worse = time.process_time() - start, np.mean(np.less(gains, -0.5))
            print(
                f"{step + 1:6} {seconds:5.0f} s  gain {np.mean(gains):.3f} dB, {worse:.1%} worse",
                flush=True,
            )
            gains.clear()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("name", choices=SIZES)
    add("folders", nargs="+", type=Path)
    add("--specimens", type=Path, required=True, help="a folder of fluorescence or sky TIFFs")
    add("--cache", type=Path, default=Path("build/training"), help="for cases and checkpoints")
    add("--output", type=Path, help="a file to write instead of the package's")
    add("--start", type=Path, help="weights to train further")
    add("--shards", type=int, default=61, help="of 1000 cases, or 100 stacks; at least 2")
    add("--steps", type=int, default=40_000)
    add("--rate", type=float, default=3e-3)
    add("--cooling", type=float, default=0.7, help="the share of the steps in which the rate falls")
    add("--seed", type=int, default=0)
    train(parser.parse_args())


if __name__ == "__main__":
    main()
