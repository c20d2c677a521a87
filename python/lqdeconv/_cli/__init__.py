"""The `lqdeconv` command. The library never imports this package."""

from .run import main

__all__ = ["main"]
