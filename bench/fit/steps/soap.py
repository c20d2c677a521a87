"""SOAP (Vyas et al. 2024): Adam, in the eigenbasis of each matrix's gradients.

On networks this small its extra work is slight, and it needs far fewer steps than Adam.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY, _STEPS_PER_BASIS = 0.93, 0.99, 25


class Soap:
    def __init__(self, parameters: Iterable[Tensor]) -> None:
        self._parameters = list(parameters)
        self.state: dict[str, Any] = {"steps": 0, "each": [*map(_start, self._parameters)]}

    @torch.no_grad()
    def step(self, rate: float) -> None:
        steps = self.state["steps"] = self.state["steps"] + 1
        rate *= (1 - _MEMORY**steps) ** 0.5 / (1 - _MOMENTUM**steps)
        for weights, state in zip(self._parameters, self.state["each"], strict=True):
            if weights.grad is None:
                continue
            gradient, weights.grad = weights.grad.reshape(state["mean"].shape), None
            state["mean"].lerp_(gradient, 1 - _MOMENTUM)
            state["moments"][0].addmm_(gradient, gradient.T, beta=_MEMORY)
            state["moments"][1].addmm_(gradient.T, gradient, beta=_MEMORY)
            if steps % _STEPS_PER_BASIS == 1:
                _turn_bases(state, is_first=steps == 1)
            left, right = state["bases"]
            state["power"].lerp_((left.T @ gradient @ right).square_(), 1 - _MEMORY)
            move = (left.T @ state["mean"] @ right).div_(state["power"].sqrt().add_(1e-9))
            weights.sub_((left @ move @ right.T).view_as(weights), alpha=rate)


def _start(weights: Tensor) -> dict[str, Any]:
    shape = weights.reshape(len(weights), -1).shape
    return {
        "mean": torch.zeros(shape),
        "power": torch.zeros(shape),
        "moments": [torch.zeros(n, n) for n in shape],
        "bases": [torch.eye(n) for n in shape],
    }


def _turn_bases(state: dict[str, Any], is_first: bool) -> None:
    """One step of orthogonal iteration, with the powers kept in the order of the vectors."""
    for axis, moment in enumerate(state["moments"]):
        moment = moment / (moment.trace() + 1e-30) + 1e-7 * torch.eye(len(moment))
        basis = torch.linalg.eigh(moment)[1] if is_first else state["bases"][axis]
        image = moment @ basis
        order = (basis * image).sum(0).argsort(descending=True)
        state["power"] = state["power"].index_select(axis, order)
        state["bases"][axis] = torch.linalg.qr(image[:, order])[0]
