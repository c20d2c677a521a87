"""Keeps pickles independent of where the code lives, and opens those of commit 4c03603.

Stored pickles name this module and `blank`, so neither may move.
"""

from __future__ import annotations

import importlib
import sys
import types
from typing import Any, SupportsIndex

import numpy as np


def _public(name: str) -> Any:
    return getattr(importlib.import_module(__package__), name, None)


def blank(name: str) -> Any:
    """An instance of a public class, waiting for its state."""
    return object.__new__(_public(name))


class PickledByName:
    """A public class is stored under its public name, not under its module's."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        name = type(self).__name__
        if _public(name) is type(self):
            return blank, (name,), self.__getstate__()
        return super().__reduce_ex__(protocol)


_OLD_PRESETS = {"Fast": "fast", "Best": "best", "Robust": "robust", "TunedAdaptive": "adaptive"}
_OLD_MODULES = {
    "_plan": "Plan",
    "_axes": "Axes",
    "_psf_input": "Blur",
    "_frames": "Recipe",
    "_highlights": "Search",
    "_methods.fast": "Fast",
    "_methods.best": "Best",
}


class _OldModule(types.ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name != _OLD_MODULES[self.__name__.partition(".")[2]]:
            raise AttributeError(name)
        # A private class that has since moved or gone need only take its attributes.
        return _public(name) or type(name, (), {})


sys.modules.update({f"{__package__}.{n}": _OldModule(f"{__package__}.{n}") for n in _OLD_MODULES})


def plan_arguments(state: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """From a `Plan`'s state of any release: its arguments, and attributes that a user added."""
    if "_arguments" in state:
        return state["_arguments"], {k: v for k, v in state.items() if k != "_arguments"}
    axes, recipe = state["_axes"], state["_recipe"]
    # The taps were trimmed about their centres. A rim keeps a short last axis from passing for
    # colour.
    sides = np.max([blur.taps.shape for blur in state["_blurs"]], axis=0)[3 - axes.ndim :] + 4
    kernels = [blur.taps.reshape(blur.taps.shape[3 - axes.ndim :]) for blur in state["_blurs"]]
    kernels = [np.pad(k, ((sides - k.shape) // 2)[:, None]) for k in kernels]
    arguments = {
        "shape": axes.shape,
        "psf": kernels[0] if len(kernels) == 1 else np.stack(kernels, axes.channel_axis),
        "method": _OLD_PRESETS.get(type(recipe.method).__name__, recipe.method),
        "boundary": recipe.boundary,
        "channel_axis": axes.channel_axis,
        "spacing": [1 / weight for weight in recipe.axis_weights[3 - axes.ndim :]],
        "threads": state["_asked_threads"],
        **{name: state[f"_{name}"] for name in ("precision", "noise", "data_range")},
    }
    return arguments, {k: v for k, v in state.items() if not k.startswith("_")}
