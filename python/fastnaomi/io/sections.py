"""Named sections of named entries, which is what a saved fit consists of.

An entry is a JSON value or an array of numbers. A reader asks for each entry by name and kind, so
a file cannot make it build or run anything else. Whatever no reader asks for must have come from a
newer release, and is refused rather than dropped.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

Entries = Mapping[str, Any]

_T = TypeVar("_T")
_NOT_FINITE = "not_finite"
_PLAIN = frozenset({str, int, bool, type(None)})


class UnknownContent(ValueError):
    """The file holds something that this release does not know."""


def pack(sections: Mapping[str, Entries]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The sections as JSON, and their arrays under the names "section/entry"."""
    document = {}
    arrays = {}
    for section, entries in sections.items():
        values = {}
        array_names = []
        for name, value in entries.items():
            if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
                arrays[f"{section}/{name}"] = value
                array_names.append(name)
            else:
                values[name] = _to_json(value, f"{section}/{name}")
        document[section] = {"values": values, "arrays": array_names}
    return document, arrays


def unpack(document: Mapping[str, Any], array: Callable[[str], np.ndarray]) -> dict[str, Entries]:
    """The inverse of `pack`. `array` reads one array by its name."""
    sections: dict[str, Entries] = {}
    for section, parts in document.items():
        if unknown := sorted(parts.keys() - {"values", "arrays"}):
            raise UnknownContent(f"the {unknown[0]} of section {section}")
        values = {name: _from_json(value) for name, value in parts["values"].items()}
        arrays = {name: array(f"{section}/{name}") for name in parts["arrays"]}
        sections[section] = values | arrays
    return sections


class Section:
    """One section being read. A `kind` is a function of `kinds`, which checks and converts."""

    def __init__(self, name: str, entries: Entries) -> None:
        self.name = name
        self.unread = dict(entries)

    def __contains__(self, entry: str) -> bool:
        return entry in self.unread

    def take(self, entry: str, kind: Callable[[Any], _T]) -> _T:
        if entry not in self.unread:
            raise ValueError(f"{self.name}/{entry} is missing")
        try:
            return kind(self.unread.pop(entry))
        except TypeError as error:
            raise ValueError(f"{self.name}/{entry} {error}") from error

    def optional(self, entry: str, kind: Callable[[Any], _T]) -> _T | None:
        """None if the entry is absent or null."""
        if self.unread.get(entry) is None:
            self.unread.pop(entry, None)
            return None
        return self.take(entry, kind)


class Sections:
    """The sections of one file, with a note of which have been opened."""

    def __init__(self, sections: Mapping[str, Entries]) -> None:
        self._sections = {name: Section(name, entries) for name, entries in sections.items()}
        self._opened: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._sections

    def open(self, name: str) -> Section:
        if name not in self._sections:
            raise ValueError(f"section {name} is missing")
        self._opened.add(name)
        return self._sections[name]

    def check_all_read(self) -> None:
        """Raise UnknownContent if any section or entry has not been asked for."""
        for name, section in self._sections.items():
            if name not in self._opened:
                raise UnknownContent(f"the section {name}")
            if section.unread:
                raise UnknownContent(f"the entry {name}/{next(iter(section.unread))}")


def _to_json(value: Any, place: str) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return {_NOT_FINITE: repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple):
        if _PLAIN.issuperset(map(type, value)):  # a table's column, at once
            return list(value)
        return [_to_json(item, place) for item in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _to_json(item, f"{place}/{key}") for key, item in value.items()}
    raise TypeError(f"{place} is a {type(value).__name__}, which a saved fit cannot hold")


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_json(item) for item in value]
    if not isinstance(value, dict):
        return value
    if len(value) == 1 and value.get(_NOT_FINITE) in ("nan", "inf", "-inf"):
        return float(value[_NOT_FINITE])
    return {key: _from_json(item) for key, item in value.items()}
