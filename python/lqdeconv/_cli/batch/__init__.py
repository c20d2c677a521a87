"""Jobs, and what is said about them."""
