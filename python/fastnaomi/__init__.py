"""Fast inference for the Naomi model and other latent Gaussian models."""

__version__ = "0.1.0"
