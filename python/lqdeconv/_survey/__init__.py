"""What is measured about a frame and its PSF."""
