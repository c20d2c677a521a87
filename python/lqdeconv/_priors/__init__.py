"""Priors: each owns its step, from x to F'w, and its |F|^2."""

from .base import Prior, Stage

__all__ = ["Prior", "Stage"]
