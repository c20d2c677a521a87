"""From flags to values."""
