"""PSF files."""
