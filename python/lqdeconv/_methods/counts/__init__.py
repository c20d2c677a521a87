"""Counted light: stars, fluorescence and spectra."""

from .method import Counts, RoutedCounts

__all__ = ["Counts", "RoutedCounts"]
