"""Calls a template's shared library. tmb/runtime/interface.cpp is the other side."""

from __future__ import annotations

import ctypes
import functools
import itertools
import math
import re
import weakref
from collections.abc import Iterable, Iterator
from ctypes import (
    POINTER,
    c_char,
    c_char_p,
    c_double,
    c_int,
    c_int64,
    c_size_t,
    c_uint64,
    c_void_p,
)
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fastnaomi import _core
from fastnaomi.arrays import Floats
from fastnaomi.errors import FastnaomiError, InputError
from fastnaomi.templates.build import build_library
from fastnaomi.templates.inputs import Inputs
from fastnaomi.templates.items import Item
from fastnaomi.templates.sources import Sources

_NAMES_NA = re.compile(rb"\b(NA_INTEGER|R_NaInt)\b")

Reported: TypeAlias = "Floats | list[Reported]"


class Goal(IntEnum):
    """What a run of the template is for."""

    DENSITY = 0  # records the value and ADREPORT
    ADREPORT = 1  # records ADREPORT alone
    VALUE = 2  # gives the value and ADREPORT, and records nothing
    REPORT = 3
    SIMULATE = 4


class _Item(ctypes.Structure):
    pass


_Item._fields_ = (
    ("name", c_char_p),
    ("key", c_char_p),
    ("kind", c_int64),
    ("rank", c_int64),
    ("shape", POINTER(c_int64)),
    ("size", c_int64),
    ("values", c_void_p),
    ("rows", c_void_p),
    ("columns", c_void_p),
    ("places", c_void_p),
    ("members", POINTER(_Item)),
    ("member_count", c_int64),
    ("levels", c_int64),
    ("problem", c_char_p),
    ("was_read", c_int64),
)


class _Call(ctypes.Structure):
    _fields_ = (
        ("goal", c_int64),
        ("items", POINTER(_Item)),
        ("item_count", c_int64),
        ("point", c_void_p),
        ("point_size", c_int64),
        ("latent_size", c_int64),
        ("seed", c_uint64),
        ("new_factor", c_void_p),
        ("missing_integers", c_int64),
        ("used", c_void_p),
        ("density", c_void_p),
        ("value", c_double),
        ("unnormalised", c_int64),
        ("warnings", c_char * 4096),
        ("error", c_char * 4096),
    )

    def check(self) -> None:
        if self.error:
            raise InputError(self.error.decode(errors="replace"))


class _Output(ctypes.Structure):
    _fields_ = (
        ("name", c_char_p),
        ("is_list", c_int64),
        ("rank", c_int64),
        ("shape", POINTER(c_int64)),
        ("values", POINTER(c_double)),
    )


_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "fastnaomi_run": (c_void_p, [POINTER(_Call)]),
    "fastnaomi_output": (c_int, [c_void_p, c_size_t, POINTER(_Output)]),
    "fastnaomi_replay": (None, [POINTER(_Call), c_void_p, c_void_p, c_size_t, c_size_t, c_void_p]),
    "fastnaomi_free_reports": (None, [c_void_p]),
}


_LIBRARIES: dict[Sources, ctypes.PyDLL] = {}  # the last that each template was built into


def load_library(sources: Sources) -> ctypes.PyDLL:
    """Build a template or find it in the cache, and load it for the objectives that follow."""
    _LIBRARIES[sources] = _load(build_library(sources))
    return _LIBRARIES[sources]


@functools.cache
def _load(path: Path) -> ctypes.PyDLL:
    """Calls keep the GIL, so that no fork can come while the library holds its lock."""
    try:
        library = ctypes.PyDLL(str(path))
    except OSError as error:
        raise FastnaomiError(f"cannot load a compiled template: {error}") from error
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype = result
        function.argtypes = arguments
    return library


def _slots(members: Iterable[tuple[str, Item]]) -> ctypes.Array[_Item]:
    """The items as C++ sees them. They point into the items' arrays."""
    members = list(members)
    slots = (_Item * len(members))()
    for slot, (key, item) in zip(slots, members, strict=True):
        for field, text in (("name", item.name), ("key", key), ("problem", item.problem)):
            setattr(slot, field, text.encode(errors="backslashreplace"))
        for field in ("values", "rows", "columns", "places"):
            array = getattr(item, field)
            setattr(slot, field, None if array is None else array.ctypes.data)
        slot.kind = item.kind
        slot.rank = len(item.shape)
        slot.size = item.values.size
        slot.shape = (c_int64 * len(item.shape))(*item.shape)
        slot.members = _slots(item.members)
        slot.member_count = len(item.members)
        slot.levels = item.levels
    return slots


class Run:
    """What one run of the template gave."""

    def __init__(self, library: ctypes.PyDLL, call: _Call) -> None:
        self._library = library
        self.used = np.zeros(call.latent_size, bool)  # the latent values that a density depends on
        call.used = self.used.ctypes.data
        self._handle = library.fastnaomi_run(call)
        call.check()
        weakref.finalize(self, library.fastnaomi_free_reports, self._handle)
        self._density = call.density and _core.adopt_density(call.density, None)  # never unloaded
        self.value = float(call.value)
        self.unnormalised = bool(call.unnormalised)
        self.warnings = list(dict.fromkeys(call.warnings.decode(errors="replace").splitlines()))
        self.reports: list[tuple[str, Reported]] = list(self._read_outputs(itertools.count()))

    @property
    def density(self) -> _core.Density:
        """Of a run whose goal was that."""
        return self._density

    def arrays(self) -> list[tuple[str, Floats]]:
        """The reports, with each member of a list on its own."""
        return [pair for name, value in self.reports for pair in _flatten(name, value)]

    def replay(self, point: Floats, first: int = 0, end: int = 0) -> tuple[Floats, Floats]:
        """A recorded run's ADREPORT values at a point, and some rows of their Jacobian."""
        point = np.ascontiguousarray(point, dtype=float)
        values = np.empty(sum(array.size for _, array in self.arrays()))
        rows = np.empty((end - first, point.size))
        call = _Call(point=point.ctypes.data, point_size=point.size)
        self._library.fastnaomi_replay(
            call, self._handle, values.ctypes.data, first, len(rows), rows.ctypes.data
        )
        call.check()
        return values, rows

    def _read_outputs(self, indices: Iterator[int]) -> Iterator[tuple[str, Reported]]:
        output = _Output()
        while self._library.fastnaomi_output(self._handle, next(indices), output):
            shape = output.shape[: output.rank]
            if output.is_list:
                members = itertools.islice(self._read_outputs(indices), shape[0])
                yield output.name.decode(), [value for _, value in members]
                continue
            values = np.empty(math.prod(shape))
            ctypes.memmove(values.ctypes.data, output.values, values.nbytes)
            yield output.name.decode(), values.reshape(shape, order="F")


def _flatten(name: str, value: Reported) -> Iterator[tuple[str, Floats]]:
    if not isinstance(value, list):
        yield name, value
        return
    for index, member in enumerate(value):
        yield from _flatten(f"{name}[{index}]", member)


class BoundLibrary:
    """A template's library, bound to its inputs."""

    def __init__(self, sources: Sources, inputs: Inputs) -> None:
        self._library = _LIBRARIES.get(sources) or load_library(sources)
        self._missing_integers = any(_NAMES_NA.search(text) for _, text in sources.files)
        self._inputs = inputs  # owns the arrays that the slots point to
        self._slots = _slots((item.name, item) for item in inputs.items)

    def run(self, goal: Goal, point: Floats, seed: int = 0) -> Run:
        point = np.ascontiguousarray(point, dtype=float)
        call = _Call(
            goal=goal,
            items=self._slots,
            item_count=len(self._slots),
            point=point.ctypes.data,
            point_size=point.size,
            latent_size=self._inputs.latent_size,
            seed=seed,
            new_factor=_core.sparse_factor_address(),
            missing_integers=self._missing_integers,
        )
        return Run(self._library, call)

    def items_read(self) -> list[Item]:
        """The data, members of lists and parameters that any run has read."""
        return list(_items_read(self._inputs.items, self._slots))


def _items_read(items: Iterable[Item], slots: Any) -> Iterator[Item]:
    for index, item in enumerate(items):
        if slots[index].was_read:
            yield item
        yield from _items_read((member for _, member in item.members), slots[index].members)
