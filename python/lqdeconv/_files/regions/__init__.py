"""Files that are read and written a region at a time."""
