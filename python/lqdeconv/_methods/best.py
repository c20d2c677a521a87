"""The "best" preset."""

from __future__ import annotations

from dataclasses import dataclass

from .fast import Fast


@dataclass(frozen=True)
class Best(Fast):
    """The routes of "fast", with the larger trained steps."""

    weights: str = "best"
