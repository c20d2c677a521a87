"""Zarr arrays, and the full-resolution level of OME-Zarr images."""
