"""Blind estimation of a photograph's blur."""

from .api import estimate_psf, find_blur
from .blur import Blur

__all__ = ["Blur", "estimate_psf", "find_blur"]
