"""fused.cpp as a PyTorch function."""

from __future__ import annotations

import ctypes
import functools
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

# The order of `Weights` in fused.cpp.
PACKING = ("analysis", "synthesis", "down", "guide", "around", "up", "own", "carry")


class Form(NamedTuple):
    stride: int
    hidden: int
    side: int
    shift: int
    led: int  # the last so many cases are further channels of the first so many


@functools.cache
def _library(stride: int, hidden: int, side: int) -> ctypes.CDLL:
    sizes = [f"-DkStride={stride}", f"-DkHidden={hidden}", f"-DkSide={side}"]
    # Only the sums may be reordered; this library is never part of the package.
    flags = "-O3 -march=native -fassociative-math -fno-signed-zeros -fno-trapping-math"
    flags += " -ffinite-math-only -ffp-contract=fast -std=c++17 -shared -fPIC"
    flags += " -mprefer-vector-width=512" * (os.uname().machine == "x86_64")
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(__file__).with_suffix(".cpp"), f"{folder}/fused.so"
        subprocess.run(["c++", *flags.split(), *sizes, source, "-o", target], check=True)
        return ctypes.CDLL(target)


def _at(cases: Tensor, index: int | None) -> ctypes.c_void_p:
    return ctypes.c_void_p(
        None if index is None else cases.data_ptr() + 4 * index * cases.stride(0)
    )


def _inputs(form: Form, i: int, tensors: tuple[Tensor, ...]) -> list[Any]:
    weights, frames, x, before, local, saved = tensors
    lead = i - (len(x) - form.led)
    pointers = [_at(x, i), _at(before, i), _at(saved, lead if lead >= 0 else None), _at(saved, i)]
    return [_at(weights, 0), _at(frames, i), _at(local, i), form.shift, *pointers]


class Fused(torch.autograd.Function):
    """(form, packed weights, each case's `Frame`, x, last state, local scales) to (z, state)."""

    @staticmethod
    def forward(ctx: Any, form: Form, *given: Tensor) -> tuple[Tensor, Tensor]:
        weights, frames, x, before, local = (tensor.contiguous() for tensor in given)
        filters = 4 * form.stride**2
        saved = torch.empty(len(x), 2 * filters + (form.hidden or filters), before.shape[2])
        z, state = torch.empty_like(x), torch.empty_like(before)
        tensors = (weights, frames, x, before, local, saved)
        for i in range(len(x)):
            _library(*form[:3]).forward(*_inputs(form, i, tensors), _at(z, i), _at(state, i))
        ctx.form = form
        ctx.save_for_backward(*tensors, state)
        return z, state

    @staticmethod
    def backward(ctx: Any, *given: Tensor) -> tuple[Tensor | None, ...]:
        form, tensors, state = ctx.form, ctx.saved_tensors[:-1], ctx.saved_tensors[-1]
        d_z, d_state = (tensor.contiguous() for tensor in given)
        d_weights, d_frames = map(torch.zeros_like, tensors[:2])
        d_x, d_before, d_local = map(torch.zeros_like, tensors[2:5])
        d_led = torch.empty(form.led, form.hidden or 4 * form.stride**2, state.shape[2])
        followers = len(d_x) - form.led
        for i in reversed(range(len(d_x))):
            pair = i - followers if i >= followers else i if i < form.led else None
            _library(*form[:3]).backward(
                *_inputs(form, i, tensors),
                *(_at(state, i), _at(d_z, i), _at(d_state, i), _at(d_led, pair)),
                *(_at(d_weights, 0), _at(d_frames, i), _at(d_x, i), _at(d_before, i)),
                _at(d_local, i),
            )
        return None, d_weights, d_frames, d_x, d_before, d_local
