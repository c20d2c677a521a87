"""Counted light: stars, fluorescence and spectra."""

from .method import CountedLucy, Counts, RoutedCounts

__all__ = ["CountedLucy", "Counts", "RoutedCounts"]
