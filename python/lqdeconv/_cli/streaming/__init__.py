"""Files that are restored in tiles."""
