"""Frames that are restored in overlapping tiles. Only `lazy` and `gather` import dask."""
