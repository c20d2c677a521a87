"""From flags to a preset's name or a method object."""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import lqdeconv as lq

from ..._decide.presets import PRESETS
from ..._files import Array
from ..._files.psf.files import read_numbers
from ..batch.messages import UsageError
from . import values
from .psfs import takes_spacing

_SOLVERS = {"half-quadratic": lq.HalfQuadratic, "split-bregman": lq.SplitBregman}
_PRIORS: dict[str, Callable[[], Any]] = {
    "lq": lq.Lq,
    "tv": lq.TotalVariation,
    "mixed-norm": lq.MixedNorm,
    "concatenated": lq.Concatenated,
    "l0": lq.L0Surrogate,
    "adaptive": lq.Adaptive,
    "patches": lq.Patches,
}
# The presets that are one method object, whose fields flags may therefore set.
_ADJUSTABLE_PRESETS: dict[str, Any] = {
    "tv": lq.SplitBregman(lq.TotalVariation()),
    "tv-l1": lq.SplitBregman(lq.TotalVariation(), data="l1"),
    "adaptive": lq.SplitBregman(lq.Adaptive()),
    "counts": lq.Counts(),
    "wiener": lq.Wiener(),
    "tikhonov": lq.Tikhonov(),
    "inverse": lq.Inverse(),
    "van-cittert": lq.VanCittert(reblur=True),
    "richardson-lucy": lq.RichardsonLucy(),
    "bilateral-rl": lq.BilateralRichardsonLucy(),
}
# These take no gradients, so the size of a voxel means nothing to them.
_WITHOUT_SPACING = ("inverse", "van-cittert", "richardson-lucy", "bilateral-rl")
# Fields with a flag of their own name; --set reaches the others.
_FIELD_FLAGS: dict[str, dict[str, Any]] = {
    "q": {"type": values.number, "help": "the prior's exponent, 0 to 2, such as 2/3"},
    "fidelity": {"type": values.positive_number, "help": "weight of the data; lower is smoother"},
    "betas": {"type": values.positive_numbers, "metavar": "B,B,...", "help": "the beta schedule"},
    "iterations": {"type": values.count, "metavar": "N", "help": "rounds of an iterative method"},
    "isotropic": {"action": argparse.BooleanOptionalAction, "help": "threshold gradient lengths"},
    "order": {"type": values.count, "metavar": "N", "help": "order of the lq prior's differences"},
    "filters": {"type": Path, "metavar": "FILE", "help": "your own filters for the lq prior"},
    "data": {"choices": ("l2", "l1"), "help": "the data term; l1 suits impulse noise"},
    "snr": {"type": values.positive_number, "help": "signal-to-noise ratio, for wiener"},
    "weight": {"type": values.number, "help": "smoothing, for tikhonov and bilateral-rl"},
}


class Choice(NamedTuple):
    method: Any
    label: str


def add_method_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "method",
        "Presets choose their own parameters. Without --method, the flags below build a\n"
        "solver and a prior: half-quadratic and lq, unless you name others.",
    ).add_argument
    add("--method", choices=PRESETS, metavar="NAME", help=f"{', '.join(PRESETS)} (default fast)")
    add("--solver", choices=_SOLVERS, metavar="NAME", help=", ".join(_SOLVERS))
    add("--prior", choices=_PRIORS, metavar="NAME", help=", ".join(_PRIORS))
    for name, definition in _FIELD_FLAGS.items():
        add(f"--{name}", **definition)
    add(
        "--set",
        type=values.setting,
        action="append",
        default=[],
        dest="settings",
        metavar="NAME=VALUE",
        help="any other field of the method or prior, such as start=wiener",
    )


def choose_method(options: argparse.Namespace) -> Choice:
    for_method = options.command == "deblur" and options.spacing and not takes_spacing(options.psf)
    if for_method and options.method in _WITHOUT_SPACING:
        raise UsageError(f"--spacing does not apply to {options.method}")
    fields = _given_fields(options)
    parts = [f"--{name}" for name in ("solver", "prior") if getattr(options, name)]
    if not fields and not parts:
        return Choice(options.method or "fast", options.method or "fast")
    if options.method is None:
        solver, prior = options.solver or "half-quadratic", options.prior or "lq"
        method, label = _SOLVERS[solver](_PRIORS[prior]()), f"{solver}/{prior}"
    elif parts or options.method not in _ADJUSTABLE_PRESETS:
        flag = (parts or [_flag(name) for name in fields])[0]
        raise UsageError(
            f"{flag} does not apply to --method {options.method}, which is a preset; "
            "leave --method out to build your own"
        )
    else:
        method, label = _ADJUSTABLE_PRESETS[options.method], options.method
    _check_fields_apply(fields, method, label)
    if "filters" in fields:
        fields["filters"] = _read_filters(options.filters, options.max_pixels)
    return Choice(_with_fields(method, fields), label)


def _given_fields(options: argparse.Namespace) -> dict[str, Any]:
    flagged = ((name, getattr(options, name)) for name in _FIELD_FLAGS)
    fields = {name: value for name, value in flagged if value is not None}
    for name, value in options.settings:
        if name in _FIELD_FLAGS:
            raise UsageError(f"--set {name}: use --{name}")
        fields[name] = value
    return fields


def _flag(field: str) -> str:
    return f"--{field}" if field in _FIELD_FLAGS else f"--set {field}"


def _field_names(method_or_prior: Any) -> list[str]:
    fields = dataclasses.fields(method_or_prior) if method_or_prior else ()
    return [field.name for field in fields if field.init and field.name != "prior"]


def _check_fields_apply(fields: dict[str, Any], method: Any, label: str) -> None:
    allowed = _field_names(method) + _field_names(getattr(method, "prior", None))
    for name in fields:
        if name not in allowed:
            takers = [
                key for key, each in _ADJUSTABLE_PRESETS.items() if name in _field_names(each)
            ]
            advice = f"; it applies to --method {', '.join(takers)}" if takers else ""
            flags = ", ".join(map(_flag, allowed))
            raise UsageError(
                f"{_flag(name)} does not apply to {label}, which takes {flags}{advice}"
            )


def _with_fields(method: Any, fields: dict[str, Any]) -> Any:
    own = {name: value for name, value in fields.items() if name in _field_names(method)}
    of_prior = {name: value for name, value in fields.items() if name not in own}
    try:
        if of_prior:
            own["prior"] = dataclasses.replace(method.prior, **of_prior)
        return dataclasses.replace(method, **own)
    except (ValueError, TypeError) as error:
        raise UsageError(str(error)) from error


def _read_filters(path: Path, max_pixels: int) -> list[Array]:
    """One filter from a table, or one for each index of an array's first axis."""
    filters = read_numbers(path, max_pixels).pixels.astype(np.float64)
    return list(filters) if filters.ndim > 2 else [filters]
