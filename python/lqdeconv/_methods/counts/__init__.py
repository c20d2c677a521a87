"""Counted light: stars, fluorescence and spectra."""

from .method import CountedLucy, Counts, RoutedCounts
from .stages import StagedCounts

__all__ = ["CountedLucy", "Counts", "RoutedCounts", "StagedCounts"]
