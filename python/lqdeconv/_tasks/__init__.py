"""Other problems that are built on deconvolution."""
