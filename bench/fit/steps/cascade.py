"""The survey's network and the half-quadratic loop, in PyTorch."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from lqdeconv._survey.schedule import KNOBS
from lqdeconv.reference._spectra import KNOTS, ROW_KNOTS, hats, roughness
from lqdeconv.reference._trained import FLOORS, LOGS_ABOVE_MIDDLE, LOGS_BELOW_WHITE, plain_levels

from ...scenes import Array
from .fused import PACKING
from .stages import Stage


class Size(NamedTuple):
    stride: int
    hidden: int
    shifts: tuple[int, ...]  # of each stage's patches
    width: int = 64  # of the survey's network
    features: int = 24
    knobs: int = 0
    floor: float = 1  # a factor on FLOORS. Sparse things hold more than their contrast shows.


class Told(NamedTuple):
    said: Tensor  # the log of the noise level
    log_sigma: Tensor  # the same, within its bounds
    surfaces: Tensor  # (case, m and each solve's P, y, x)
    frames: list[Tensor]  # for each stage, (case, scales and biases)
    weights: list[dict[str, Tensor]]


SIZES = {
    "photograph": Size(2, 0, (0, 1)),
    "best": Size(3, 24, (0, 1, 0, 1, 0)),
    "counts": Size(2, 0, (0, 1) * 2, 48, 37, KNOBS, 0.2),
    "stacks": Size(2, 0, (0, 1) * 3, 48, 37, KNOBS, 0.01),
}
_WHITE, _GAINS = 23, slice(9, 12)
_RINGS = (0, 0.07, 0.17, 0.33, 1)
_ROUGH = torch.tensor(roughness(ROW_KNOTS, KNOTS)).float().flatten()


class Cascade(nn.Module):
    def __init__(self, name: str) -> None:
        super().__init__()
        stride, hidden, shifts, width, features, knobs, self._floor = SIZES[name]
        self.stages = [Stage(stride, hidden, shift) for shift in shifts]
        self.registered = nn.ModuleList(self.stages)
        count, filters = len(shifts), self.stages[0].filters
        self.centre = nn.Buffer(torch.zeros(features))
        self.whitening = nn.Buffer(torch.eye(features))
        self.first, self.second = nn.Linear(features, width), nn.Linear(width, width)
        self.whole, self.joined = nn.Linear(4 * width, width), nn.Linear(2 * width, width)
        self.context, self.third = nn.Linear(width, width), nn.Linear(width, width, bias=False)
        self.cells = nn.Linear(width, 3 + count)
        self.levels = nn.Linear(width, 1 + 2 * (count + 1))
        self.bands = nn.ModuleList(nn.Linear(width, 3 * filters + hidden + knobs) for _ in shifts)
        steps = np.linspace(-4.5, -2.2, count)
        starts = [0, -12, *(steps - 0.3), -5.8, *(steps - 1.5)]
        self._starts = torch.tensor(starts).float()
        self._cell_starts = torch.tensor([0, -7.0] + [0] * (count + 1))
        self._cell_factors = torch.tensor([1, 2.0] + [0.5] * (count + 1))
        self._band_starts = torch.tensor(
            [1.8] * filters + [-2.4] * filters + [0] * (filters + hidden + knobs)
        )
        self._band_factors = torch.tensor(
            [0.6] * 2 * filters + [0.2] * (filters + hidden) + [0.4] * knobs
        )
        for head in (self.cells, self.levels, *self.bands):
            for values in head.parameters():
                values.data *= 0.1
        ring = np.digitize(np.hypot.outer(ROW_KNOTS, KNOTS).ravel(), _RINGS)
        rings = torch.tensor(ring == np.arange(1, 5)[:, None]).float()
        self._rings = rings / rings.sum(1, keepdim=True)
        self._floors = torch.tensor(self._floor * np.geomspace(*FLOORS, count + 1)).float()[:, None]

    def whiten(self, sample: Array) -> None:
        powers, vectors = np.linalg.eigh(np.cov(sample.T))
        self.centre[:] = torch.tensor(sample.mean(0))
        self.whitening[:] = torch.tensor(vectors / np.sqrt(powers + 0.08) @ vectors.T)

    def survey_weights(self) -> dict[str, Tensor]:
        """Each layer as one matrix, with its bias as the last column."""

        def layer(linear: nn.Module) -> Tensor:
            weight, bias = linear.parameters()
            return torch.cat([weight, bias[:, None]], 1)

        def head(linear: nn.Module, factors: Tensor | float, starts: Tensor) -> Tensor:
            scaled = (layer(linear).T * factors).T
            return scaled + nn.functional.pad(starts[:, None], (scaled.shape[1] - 1, 0))

        first = self.first.weight @ self.whitening
        return {
            "first": torch.cat([first, (self.first.bias - first @ self.centre)[:, None]], 1),
            **{
                name: layer(getattr(self, name))
                for name in ("second", "whole", "joined", "context")
            },
            "third": self.third.weight,
            "rings": self._rings,
            "cells": head(self.cells, self._cell_factors, self._cell_starts),
            "levels": head(self.levels, 0.5, self._starts),
            "gates": torch.cat(
                [head(b, self._band_factors, self._band_starts) for b in self.bands]
            ),
        }

    def adopt(self, exported: dict[str, Array]) -> None:
        """The inverse of `export`. Another network's weights are stretched to fit this one."""
        w = {name: torch.tensor(values) for name, values in exported.items()}
        w = self._stretched(w)

        def put(linear: nn.Module, matrix: Tensor, factors: Any = 1, starts: Any = 0) -> None:
            weight, bias = linear.parameters()
            weight.data = (matrix[:, :-1].T / factors).T.contiguous()
            bias.data = (matrix[:, -1] - starts) / factors

        first, bias = w["first"].split(len(self.centre), 1)
        whitened = [first @ self.whitening.inverse(), bias + first @ self.centre[:, None]]
        put(self.first, torch.cat(whitened, 1))
        for name in ("second", "whole", "joined", "context"):
            put(getattr(self, name), w[name])
        self.third.weight.data = w["third"]
        put(self.cells, w["cells"], self._cell_factors, self._cell_starts)
        put(self.levels, w["levels"], 0.5, self._starts)
        for i, gates in enumerate(w["gates"].chunk(len(self.stages))):
            put(self.bands[i], gates, self._band_factors, self._band_starts)
            self.stages[i].adopt({name: w[name][i] for name in PACKING if name in w})

    def _stretched(self, w: dict[str, Tensor]) -> dict[str, Tensor]:
        """Each stage and solve starts from the one that is as far through the other's loop."""
        old, new, own = len(w["shifts"]), len(self.stages), self.survey_weights()
        stages = torch.arange(new) * old // new
        solves = torch.cat([stages[:1], 1 + stages])
        w |= {name: w[name][stages] for name in PACKING if name in w}
        w["cells"] = torch.cat([w["cells"][:2], w["cells"][2 + solves]])
        w["levels"] = w["levels"][torch.cat([stages[:1], 1 + solves, 2 + old + solves])]
        gates, mine = (
            w["gates"].unflatten(0, (old, -1))[stages],
            own["gates"].unflatten(0, (new, -1)),
        )
        w["gates"] = torch.cat([gates, mine[:, gates.shape[1] :].detach()], 1).flatten(0, 1)
        unseen = torch.zeros(len(w["first"]), own["first"].shape[1] - w["first"].shape[1])
        w["first"] = torch.cat([w["first"][:, :-1], unseen, w["first"][:, -1:]], 1)
        return w

    def _survey(self, features: Tensor, led: int) -> tuple[Tensor, Tensor, Tensor]:
        w = self.survey_weights()

        def layer(name: str, values: Tensor) -> Tensor:
            weight, bias = w[name].split(values.shape[-1], 1)
            return nn.functional.linear(values, weight, bias[:, 0])

        each = silu(layer("second", silu(layer("first", features))))
        whole = silu(layer("whole", (self._rings @ each).flatten(1)))
        leaders = torch.cat([whole[: len(whole) - led], whole[:led]])
        whole = whole + silu(layer("joined", torch.cat([whole, leaders], 1)))
        each = silu(self.third(each) + layer("context", whole)[:, None])
        return layer("cells", each).mT, layer("levels", whole), layer("gates", whole)

    def _spread(self, cells: Tensor, side: int) -> Tensor:
        roots = (cells + 1e-20).sqrt().unflatten(-1, (len(ROW_KNOTS), len(KNOTS)))
        # On the first and last columns, a row and its mirror image are the same frequency.
        ends = torch.zeros(len(KNOTS))
        ends[[0, -1]] = 0.5
        roots = torch.lerp(roots, roots.flip(-2).roll(1, -2), ends)
        down, across = (torch.tensor(hat).float() for hat in hats(side, side))
        return (down.T @ roots @ across).square()

    def advise(self, features: Tensor, led: int, side: int) -> Told:
        features = features.flatten(1, 2)
        cells, levels, gates = self._survey(features, led)
        count, filters = len(self.stages), self.stages[0].filters
        white, middle = (torch.from_numpy(a)[:, None, None] for a in plain_levels(features.numpy()))
        said = (features[:, 0, _WHITE] + levels[:, 0])[:, None, None]
        log_sigma = said.clamp(white - LOGS_BELOW_WHITE, middle + LOGS_ABOVE_MIDDLE)
        shape, doubt = cells[:, :1].clamp(-7, 9), cells[:, 1:2].clamp(-22, 3).exp()
        noisiness = log_sigma - np.log(0.1)
        flat, rough = levels[:, 1:, None].exp().chunk(2, 1)
        exponents = torch.tensor([[1.8]] + [[1.4]] * count)
        flat = flat * torch.tensor([[0.0]] + [[1.0]] * count)
        penalties = (shape + exponents * noisiness + cells[:, 2:]).exp() * (flat + rough * _ROUGH)
        penalties = penalties + self._floors * (2 * white).exp() * _ROUGH

        gains = features[:, :, _GAINS].permute(2, 0, 1)[:, :, None].exp()
        inverse = (gains + doubt + penalties[:, :-1]).pow(-2)
        noise = (shape + 2 * log_sigma).exp() * ((gains + doubt**2) * inverse).mean(0)
        miss = penalties[:, :-1] ** 2 * inverse.mean(0) * (0.6 * noisiness).exp() / (_ROUGH + 0.3)

        frames, weights = [], [stage.weights() for stage in self.stages]
        for i, (w, gate) in enumerate(zip(weights, gates.chunk(count, 1), strict=True)):
            of_noise, of_miss = gate[:, : 2 * filters].exp().chunk(2, 1)
            error = of_noise * (noise[:, i] @ w["bands"].T) + of_miss * (miss[:, i] @ w["bands"].T)
            frames.append(torch.cat([(error + 1e-10).rsqrt(), gate[:, 2 * filters :]], 1))
        surfaces = self._spread(torch.cat([doubt, penalties], 1), side)
        return Told(said[:, 0, 0], log_sigma, surfaces, frames, weights)

    def forward(self, batch: dict[str, Tensor], led: int) -> tuple[Tensor, Tensor]:
        """The restored crops, and the logarithm of the noise level."""
        contrast, side = batch["contrast"][:, None, None], batch["observed"].shape[-1]
        told = self.advise(batch["features"], led, side)
        m, *surfaces = told.surfaces.unbind(1)
        transfer, y = batch["transfer"], torch.fft.rfft2(batch["observed"] / contrast)
        power = torch.view_as_real(transfer).square().sum(-1) + m
        data = torch.view_as_real(y * transfer.conj()) + torch.view_as_real(y) * m[..., None]

        def solve(numerator: Tensor, penalty: Tensor) -> Tensor:
            spectrum = numerator * (power + penalty).reciprocal()[..., None]
            x: Tensor = torch.fft.irfft2(torch.view_as_complex(spectrum))
            return x

        x, first = solve(data, surfaces[0]), self.stages[0]
        state = torch.zeros(len(x), first.hidden, (side // first.stride) ** 2)
        for i, stage in enumerate(self.stages):
            z, state = stage(x, told.weights[i], told.frames[i], state, led)
            pull = torch.view_as_real(torch.fft.rfft2(z))
            x = solve(data.addcmul(pull, surfaces[i + 1][..., None]), surfaces[i + 1])
        return x * contrast, told.said + contrast[:, 0, 0].log()

    def export(self) -> dict[str, Array]:
        """What the package loads. Stages are stacked along a first axis."""
        each = [stage.weights() for stage in self.stages]
        named = self.survey_weights() | {n: torch.stack([w[n] for w in each]) for n in each[0]}
        arrays = {name: values.detach().numpy().copy() for name, values in named.items()}
        arrays["floor"] = np.array(self._floor)
        return arrays | {"shifts": np.array([stage.shift for stage in self.stages])}
