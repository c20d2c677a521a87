"""FITS, and its world coordinates."""
