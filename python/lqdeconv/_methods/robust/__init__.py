"""The "robust" preset."""

from .method import Robust

__all__ = ["Robust"]
