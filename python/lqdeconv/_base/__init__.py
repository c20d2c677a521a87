"""Argument checks, the extension, threads and the machine."""
