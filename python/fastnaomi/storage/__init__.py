"""Saved fits. docs/outputs.md describes the format."""

from fastnaomi.storage.fits import load, save

__all__ = ["load", "save"]
