"""Checks arguments once, and splits the work into frames or tiles."""
