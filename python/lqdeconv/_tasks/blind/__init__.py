"""Blind estimation of a photograph's blur."""

from .api import estimate_psf

__all__ = ["estimate_psf"]
