"""A table as one section of a saved fit, with an entry for each column."""

import enum
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fastnaomi.io import kinds
from fastnaomi.io.sections import Entries, Section


class ColumnType(enum.Enum):
    """Numbers and integers are stored as arrays; the others as lists, with null for missing."""

    NUMBER = enum.auto()
    INTEGER = enum.auto()
    INTEGER_OR_MISSING = enum.auto()
    TEXT = enum.auto()
    PLAIN_TEXT = enum.auto()  # stored as TEXT is, but read as Python strings with None for missing


Columns = Mapping[str, ColumnType]


def table_entries(table: pd.DataFrame, columns: Columns) -> Entries:
    if unlisted := [name for name in table.columns if name not in columns]:
        raise TypeError(f"a saved fit has no place for the column {unlisted[0]}")
    return {name: _stored(table[name], kind) for name, kind in columns.items()}


def read_table(section: Section, columns: Columns) -> pd.DataFrame:
    table = {name: _read_column(section, name, kind) for name, kind in columns.items()}
    if len({len(column) for column in table.values()}) > 1:
        raise ValueError(f"the columns of {section.name} differ in length")
    return pd.DataFrame(table)


def _stored(column: pd.Series, kind: ColumnType) -> Any:
    if kind is ColumnType.NUMBER:
        return column.to_numpy(np.float64)
    if kind is ColumnType.INTEGER:
        return column.to_numpy(np.int64)
    return np.where(column.isna(), np.array(None), column.to_numpy(object)).tolist()


def _read_column(section: Section, name: str, kind: ColumnType) -> pd.Series:
    match kind:
        case ColumnType.NUMBER:
            return pd.Series(section.take(name, kinds.floats))
        case ColumnType.INTEGER:
            return pd.Series(section.take(name, kinds.integers))
        case ColumnType.INTEGER_OR_MISSING:
            integers = section.take(name, kinds.list_of(kinds.or_null(kinds.integer)))
            return pd.Series(list(integers), dtype="Int64")
        case ColumnType.TEXT | ColumnType.PLAIN_TEXT:
            texts = section.take(name, kinds.list_of(kinds.or_null(kinds.text)))
            return pd.Series(list(texts), dtype=str if kind is ColumnType.TEXT else object)
