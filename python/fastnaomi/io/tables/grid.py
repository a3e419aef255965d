"""Finds the header in a CSV file or a workbook, and takes the wanted columns' cells."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastnaomi import _core
from fastnaomi.arrays import Bools, Ints
from fastnaomi.io.tables import files
from fastnaomi.io.tables.columns import Column, fold
from fastnaomi.io.tables.encoding import describe_encoding
from fastnaomi.io.tables.problems import Problems, ProblemsError, listing, refuse
from fastnaomi.translation import mark, message

MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
_HEADER_SEARCH_ROWS = 50
_SEPARATORS = (",", ";", "\t", "|")
_AS_CSV = mark("Save it as CSV or as an .xlsx workbook.")


@dataclass(frozen=True)
class Grid:
    """Raw cells by column name. `separator` is "" where the source is not text."""

    header: list[str]
    cells: dict[str, NDArray[np.object_]]
    rows: Ints
    separator: str = ""
    # Where they are known already: each cell's position among a column's distinct cells, and those.
    coded: Mapping[str, tuple[Ints, NDArray[np.object_]]] = field(default_factory=dict)

    def without(self, places: Ints | Sequence[int]) -> "Grid":
        cells = {name: np.delete(values, places) for name, values in self.cells.items()}
        return Grid(self.header, cells, np.delete(self.rows, places), self.separator)


def grid_from_bytes(data: bytes, columns: Sequence[Column], label: str, problems: Problems) -> Grid:
    data = files.gunzip(data, label)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, columns, label, problems)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse(label, mark("this is an old .xls workbook, or has a password"), remedy=_AS_CSV)
    _check_lines(data, label)
    describe_encoding(data, label, problems)
    return _from_text(files.decode(data, label), columns, label, problems)


def _check_lines(data: bytes, label: str) -> None:
    """Refuse too many lines, or an endless one, before they take up memory as cells."""
    if len(data) > MAX_ROWS and max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
        raise _too_many_rows(label)
    for start in range(0, len(data) - files.MEGABYTE, files.MEGABYTE):
        stop = start + files.MEGABYTE
        if data.find(b"\n", start, stop) < 0 and data.find(b"\r", start, stop) < 0:
            remedy = mark("Check that it is the right file.")
            raise refuse(label, mark("a line is over the limit of 1 MB"), remedy=remedy)


def _too_many_rows(label: str) -> ProblemsError:
    return refuse(
        label,
        message("the table has more than the limit of {limit:,} rows", limit=MAX_ROWS),
        remedy=mark("Remove the years or surveys that the fit does not need."),
    )


def grid_from_frame(
    frame: pd.DataFrame, columns: Sequence[Column], label: str, problems: Problems
) -> Grid:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    filled = frame.notna().any(axis=1).to_numpy()
    header = [str(name) for name in frame.columns]
    cells = {
        name: [frame.iloc[filled, i].to_numpy(dtype=object, na_value="") for i in places]
        for name, places in _locate(header, columns).items()
    }
    return Grid(header, _single(cells, label), np.flatnonzero(filled) + 1)


def _locate(header: Sequence[Any], columns: Sequence[Column]) -> dict[str, list[int]]:
    """Where each column stands. Its own name wins over an older one."""
    places: dict[str, list[int]] = {}
    for i, cell in enumerate(header):
        places.setdefault(fold(str(cell)[:200]), []).append(i)
    found = {}
    for column in columns:
        for name in map(fold, (column.name, *column.aliases)):
            if name in places:
                found[column.name] = places[name]
                break
    return found


def _single(cells: dict[str, list[Any]], label: str) -> dict[str, NDArray[np.object_]]:
    for name, (first, *others) in cells.items():
        if not all(np.array_equal(first, other) for other in others):
            raise refuse(
                label,
                mark("several columns have this name, with different values"),
                column=name,
                remedy=mark("Delete or rename all but one."),
            )
    return {name: copies[0] for name, copies in cells.items()}


def _find_header(rows: Iterable[Sequence[Any]], columns: Sequence[Column]) -> tuple[int, int]:
    """The most known names in any of the first rows, and that row's position."""
    best = (0, 0)
    try:
        for i, row in enumerate(itertools.islice(rows, _HEADER_SEARCH_ROWS)):
            score = len(_locate(row[:MAX_COLUMNS], columns))
            if score > best[0]:
                best = (score, i)
            if score == len(columns):
                break
    except csv.Error:
        pass  # Reading the whole file reports it, if this is the right separator.
    return best


def _no_header(label: str, columns: Sequence[Column]) -> ProblemsError:
    names = listing((column.name for column in columns if column.required), 20)
    return refuse(
        label,
        message("no header was found in the first {count} rows", count=_HEADER_SEARCH_ROWS),
        remedy=message("Check that it is the right file, with the columns {names}.", names=names),
    )


def _from_text(text: str, columns: Sequence[Column], label: str, problems: Problems) -> Grid:
    head = text[:200_000]

    def head_rows(separator: str) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)

    found = {s: _find_header(head_rows(s), columns) for s in _SEPARATORS if s == "," or s in head}
    separator = max(found, key=lambda candidate: found[candidate][0])
    score, position = found[separator]
    if score == 0:
        raise _no_header(label, columns)
    if position == 0 and (grid := _from_regular_text(text, columns, separator, label)):
        return grid
    rows = _records(text, separator, label)
    return _collect(
        rows,
        position=position,
        columns=columns,
        separator=separator,
        label=label,
        problems=problems,
    )


def _from_regular_text(
    text: str, columns: Sequence[Column], separator: str, label: str
) -> Grid | None:
    """What `_collect` would give, several times faster, if every line is one full row."""
    header = next(_records(text.partition("\n")[0], separator, label), [])
    if len(header) > MAX_COLUMNS or not _filled(header[-1:]):
        return None
    places = _locate(header, columns)
    wanted = sorted({i for group in places.values() for i in group})
    coded = _core.csv_columns(text, separator=separator, width=len(header), wanted=wanted)
    if not coded or len(coded[0][0]) < 2:
        return None
    bodies = [_without_header(codes, distinct) for codes, distinct in coded]
    split = [distinct[codes] for codes, distinct in bodies]
    if header[wanted[-1]] in bodies[-1][1]:  # the header again, where files were joined
        return None
    if _has_remark(split):
        return None
    cells = {name: [split[wanted.index(i)] for i in group] for name, group in places.items()}
    known = {name: bodies[wanted.index(group[0])] for name, group in places.items()}
    return Grid(header, _single(cells, label), np.arange(len(split[0])) + 2, separator, known)


def _has_remark(columns: Sequence[NDArray[np.object_]]) -> bool:
    """Whether some row has a blank last cell and under two that are filled."""
    suspects = np.arange(len(columns[0]))
    filled = np.zeros(len(suspects), dtype=np.int64)
    for cells in columns:
        filled[suspects] += _are_filled(cells[suspects])
        suspects = suspects[filled[suspects] < 2]
    return not _are_filled(columns[-1][suspects]).all()


def _are_filled(cells: NDArray[np.object_]) -> Bools:
    codes, distinct = pd.factorize(cells)
    return np.array([bool(cell.strip()) for cell in distinct], dtype=bool)[codes]


def _without_header(codes: Ints, distinct: list[str]) -> tuple[Ints, NDArray[np.object_]]:
    """A column's codes and distinct cells, in the order first met, below its first line."""
    below, met = pd.factorize(codes[1:])
    return below, np.array(distinct, dtype=object)[met]


def _records(text: str, separator: str, label: str) -> Iterator[list[str]]:
    if "\r\r\n" in text:  # Windows line ends, translated twice
        text = text.replace("\r\r\n", "\n")
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows_in_a_cell = re.compile(rf"[\r\n](?:[^\r\n{separator}]*[{separator}]){{2}}")
    line = number = 0
    try:
        for row in reader:
            line += 1
            if reader.line_num != line:
                line = reader.line_num
                if any(rows_in_a_cell.search(cell) for cell in row):
                    raise csv.Error
            number += 1
            yield row
    except csv.Error:
        raise refuse(
            label,
            mark("a quotation mark opens here and is not closed, or a cell is far too long"),
            rows=[number + 1],
            remedy=mark("Remove the stray quotation mark."),
        ) from None


def _from_workbook(data: bytes, columns: Sequence[Column], label: str, problems: Problems) -> Grid:
    import openpyxl

    try:
        files.check_whole_zip(data, label)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            found = [_find_header(_sheet_rows(sheet), columns) for sheet in book.worksheets]
            best = max(score for score, _ in found)
            if best == 0:
                raise _no_header(label, columns)
            fitting = [i for i, (score, _) in enumerate(found) if score == best]
            if len(fitting) > 1:
                titles = listing(repr(book.worksheets[i].title) for i in fitting)
                raise refuse(
                    label,
                    message("the sheets {titles} could each be the table", titles=titles),
                    remedy=mark("Keep one of them, or save it as a file of its own."),
                )
            sheet = book.worksheets[fitting[0]]
            if len(found) > 1:
                problems.note(
                    message("{file}: read the sheet {title!r}.", file=label, title=sheet.title)
                )
            position = found[fitting[0]][1]
            width = len(next(itertools.islice(_sheet_rows(sheet), position, None)))
            return _collect(
                _sheet_rows(sheet, width),
                position=position,
                columns=columns,
                separator="",
                label=label,
                problems=problems,
            )
    except (ProblemsError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise refuse(
            label,
            message("this is not a readable .xlsx workbook ({error})", error=error),
            remedy=_AS_CSV,
        ) from None


def _sheet_rows(sheet: Any, width: int | None = None) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some programs record a wrong extent.
    for row in sheet.iter_rows(max_col=width, values_only=True):
        yield ["" if cell is None else cell for cell in row]


def _filled(row: Sequence[Any]) -> int:
    return sum(1 for cell in row if not isinstance(cell, str) or cell.strip())


def _collect(
    rows: Iterator[list[Any]],
    *,
    position: int,
    columns: Sequence[Column],
    separator: str,
    label: str,
    problems: Problems,
) -> Grid:
    header = next(itertools.islice(rows, position, None))
    if len(header) > MAX_COLUMNS:
        raise refuse(
            label,
            message("the table has more than the limit of {limit:,} columns", limit=MAX_COLUMNS),
        )
    while not _filled(header[-1:]):
        header.pop()
    width = len(header)
    places = _locate(header, columns)
    wanted = [i for group in places.values() for i in group]
    first = min(wanted)
    last = max(wanted)
    pick = itemgetter(*wanted, first)  # one extra, so that the result is always a tuple
    flat: list[Any] = []
    numbers: list[int] = []
    too_wide: list[int] = []
    remarks: list[int] = []
    for number, row in enumerate(rows, position + 2):
        if number > MAX_ROWS:
            raise _too_many_rows(label)
        if len(row) != width:
            if separator and _filled(row[width:]):
                too_wide.append(number)
                continue
            row = row + [""] * (width - len(row))
        end = row[last]
        if end == header[last] and row[first] == header[first]:
            continue  # the header again, where files were joined
        if not end or (isinstance(end, str) and end.isspace()):
            filled = _filled(row)
            if filled == 0:
                continue
            if filled == 1 and len(places) > 2 and _is_remark(row[0]):
                remarks.append(number)
                continue
        flat.extend(pick(row))
        numbers.append(number)
    if too_wide:
        problems.error(
            label,
            message("there are more cells than the header's {width}", width=width),
            rows=too_wide,
            remedy=message(
                "Put quotation marks around any value that holds {separator!r}.",
                separator=separator,
            ),
        )
    if remarks:
        problems.warn(
            label, mark("skipped as a remark: text alone in the first column"), rows=remarks
        )
    table = np.array(flat, dtype=object).reshape(len(numbers), len(wanted) + 1)
    cells = {name: [table[:, wanted.index(i)] for i in group] for name, group in places.items()}
    return Grid(
        [str(cell) for cell in header],
        _single(cells, label),
        np.array(numbers, dtype=np.int64),
        separator,
    )


def _is_remark(cell: Any) -> bool:
    """A comment or a sentence, rather than a row that has lost its values."""
    if not isinstance(cell, str) or sum(map(cell.count, _SEPARATORS)) > 2:
        return False
    return cell.startswith("#") or " " in cell.strip()
