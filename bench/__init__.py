"""Benchmarks of lqdeconv. Run them from the root of the checkout with ``python -m bench``."""
