"""Spectrum's own files: a PJNZ, or a zip with one for each region."""

from fastnaomi.naomi.inputs.pjnz.archive import read_pjnz
from fastnaomi.naomi.inputs.pjnz_table import is_spectrum_archive

__all__ = ["is_spectrum_archive", "read_pjnz"]
