"""The trained thresholds: their parameters, and where these start."""

from __future__ import annotations

import math

import numpy as np
import torch
from scipy import fft
from torch import Tensor, nn

from lqdeconv.reference._spectra import KNOTS, ROW_KNOTS, hats

from .fused import PACKING, Form, Fused


class Stage(nn.Module):
    """Patches of twice the stride. With `hidden` features it also sees the patches around it."""

    def __init__(self, stride: int, hidden: int, shift: int) -> None:
        super().__init__()
        self.stride, self.hidden, self.shift = stride, hidden, shift
        size = 2 * stride
        count = self.filters = size * size
        cosines = fft.dct(np.eye(size), axis=0, norm="ortho")
        pairs = sorted(np.ndindex(size, size), key=lambda pair: math.hypot(*pair))[1:]
        bank = np.array([np.outer(cosines[i], cosines[j]) for i, j in pairs])
        bank = np.concatenate([bank, [(bank[0] + bank[1]) / 2**0.5]])
        window = np.kaiser(size + 2, 2.5)[1:-1]
        window /= window + np.roll(window, stride)
        back = bank * np.outer(window, window)
        back[-1] *= 0.02
        self.analysis, self.synthesis = (
            nn.Parameter(torch.tensor(a.reshape(count, -1)).float()) for a in (3 * bank, 8 * back)
        )
        if hidden:
            self.down = nn.Parameter(torch.randn(hidden, count) * 0.1)
            self.around = nn.Parameter(torch.randn(hidden, hidden, 3, 3) * 0.03)
            self.up = nn.Parameter(torch.randn(count, hidden) * 0.02)
            self.own = nn.Parameter(torch.ones(count))
            self.carry = nn.Parameter(torch.zeros(hidden))
        else:
            self.mix = nn.Parameter(2 * torch.eye(count) + 0.6 / count)
        self.guide = nn.Parameter(torch.full((hidden or count,), 0.1))
        phases = [np.outer(knots, np.arange(size)) for knots in (ROW_KNOTS, KNOTS)]
        waves = np.einsum("yi,xj->ijyx", *(np.exp(-2j * np.pi * p) for p in phases))
        areas = np.outer(*(hat.sum(1) for hat in hats(128, 128)))
        waves = (waves * np.sqrt(areas / areas.sum())).reshape(count, -1)
        self._waves = torch.tensor(np.stack([waves.real, waves.imag])).float()

    def weights(self) -> dict[str, Tensor]:
        """As the kernel takes them. The factors give all parameters a like step size."""
        bank = (self.analysis - self.analysis.mean(1, keepdim=True)) / 3
        named = {"analysis": bank, "synthesis": self.synthesis / 8, "guide": self.guide}
        named["bands"] = (bank @ self._waves).square().sum(0)
        if not self.hidden:
            return named | {"down": self.mix / 2}
        named |= {"down": self.down, "around": self.around / 3, "up": self.up / 2}
        return named | {"own": self.own, "carry": self.carry}

    def adopt(self, w: dict[str, Tensor]) -> None:
        """The inverse of `weights`."""
        factors = {"analysis": 3, "synthesis": 8, "around": 3, "up": 2, "mix": 2}
        for name, values in self.named_parameters():
            values.data = w["down" if name == "mix" else name] * factors.get(name, 1)

    def forward(
        self,
        x: Tensor,
        w: dict[str, Tensor],
        frames: Tensor,
        state: Tensor,
        led: int,
        local: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """`frames` holds each case's scales and biases, and `local` a scale for each patch."""
        packed = torch.cat([w[name].flatten() for name in PACKING if name in w])
        form = Form(self.stride, self.hidden, x.shape[-1], self.shift, led)
        local = torch.ones(len(x), state.shape[2]) if local is None else local
        z, state = Fused.apply(form, packed, frames, x, state, local)
        return z, state
