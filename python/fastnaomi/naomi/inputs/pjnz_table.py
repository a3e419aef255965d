"""How to tell a PJNZ file, and what reading one gives. A run with none needs nothing of `pjnz`."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fastnaomi.io.tables import Table

ZIP_MARK = b"PK\x03\x04"


def is_spectrum_archive(path: Path) -> bool:
    """Whether a file is meant as a PJNZ or a zip of them, rather than as a table."""
    if path.suffix.casefold() in (".pjnz", ".zip"):
        return True
    if path.suffix.casefold() in (".xlsx", ".xlsm") or not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as stream:
            return stream.read(4) == ZIP_MARK
    except OSError:
        return False


@dataclass(frozen=True)
class PjnzTable(Table):
    """The table by year, sex and age, with the programme totals of the same files."""

    art: pd.DataFrame
    anc: pd.DataFrame
