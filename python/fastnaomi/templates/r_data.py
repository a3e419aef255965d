"""Reads data and starting values from R's .rds and .RData files."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from fastnaomi.errors import FastnaomiError, InputError

_MATRIX_CLASS_LENGTH = len("dgCMatrix")
_TEXT_FORMAT = re.compile(rb"(RDA[23]|A) *[\r\n]")


def read_r(path: str | os.PathLike[str]) -> Any:
    """The object in an .rds file, or a dictionary of the objects in an .RData file.

    A list with names becomes a dictionary, and one without becomes a list. A factor becomes a
    pandas Categorical, a sparse matrix a scipy.sparse array, and NA becomes NaN.
    """
    try:
        import rdata
    except ImportError:
        raise FastnaomiError(
            'reading R\'s files needs the package rdata: pip install "fastnaomi[templates]"'
        ) from None
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a file's ending, which need not match its format
            parsed = rdata.parser.parse_data(_plain_lines(content))
        return _Converter(parsed.extra.encoding).convert(parsed.object)
    except Exception as error:  # a damaged file can fail anywhere in the parser
        cause = (str(error) or "its content is not as R writes it") if content else "it is empty"
        raise InputError(
            f"{path} is not a file that R's saveRDS or save wrote, or it is cut short or damaged "
            f"({cause}). Copy it again, or save it again from R with the default settings."
        ) from None


def _plain_lines(content: bytes) -> bytes:
    """A file saved with ascii = TRUE is text, whose line ends Git or an editor may have changed."""
    text = content.removeprefix(codecs.BOM_UTF8)
    if not _TEXT_FORMAT.match(text):
        return content
    if not text.endswith((b"\n", b"\r")):  # the last number may have lost digits
        raise ValueError("its last line is unfinished")
    return b"\n".join(line.rstrip() for line in text.rstrip().splitlines()) + b"\n"


class _Converter:
    """rdata's own conversion refuses a whole file over one odd object, and adds labels."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding or "utf-8"

    def convert(self, node: Any) -> Any:
        """None stands for what a template cannot read, such as a function."""
        node = _followed(node)
        kind = node.info.type.name
        if kind == "LIST":
            return {name: self.convert(value) for name, value in self._pairs(node).items()}
        if kind not in ("LGL", "INT", "REAL", "STR", "VEC", "S4"):
            return None
        attributes = self._pairs(node.attributes)
        if kind == "S4":
            return _matrix({name: self.convert(value) for name, value in attributes.items()})
        if kind == "STR":
            texts = self._texts(node)
            return texts[0] if len(texts) == 1 else texts
        if kind == "VEC":
            return self._list(node, attributes)
        values = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        if "levels" in attributes:
            return _factor(values, self._texts(attributes["levels"]))
        if "dim" in attributes:
            return values.reshape(_followed(attributes["dim"]).value, order="F")
        return values[0] if values.size == 1 else values

    def _list(self, node: Any, attributes: dict[str, Any]) -> Any:
        members = [self.convert(member) for member in node.value]
        if "names" not in attributes:
            return members
        named: dict[str, Any] = {}
        for index, (name, member) in enumerate(
            zip(self._texts(attributes["names"]), members, strict=True)
        ):
            # R finds the first item of a name. The others keep their places.
            named[name if name and name not in named else f"[[{index + 1}]]"] = member
        return named

    def _pairs(self, node: Any) -> dict[str, Any]:
        pairs = {}
        while node is not None and (node := _followed(node)).info.type.name == "LIST":
            if node.tag is not None:
                pairs[self._text(_followed(node.tag).value) or ""] = node.value[0]
            node = node.value[1]
        return pairs

    def _texts(self, node: Any) -> list[str | None]:
        return [self._text(member) for member in _followed(node).value]

    def _text(self, node: Any) -> str | None:
        from rdata.parser import CharFlags

        if node.value is None:
            return None
        flags = node.info.gp
        marked = (
            "utf-8" if flags & CharFlags.UTF8 else "latin-1" if flags & CharFlags.LATIN1 else ""
        )
        try:
            return str(node.value.decode(marked or self._encoding, errors="backslashreplace"))
        except LookupError:
            return str(node.value.decode(errors="backslashreplace"))


def _followed(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node


def _factor(codes: Any, levels: list[str | None]) -> Any:
    import pandas as pd

    names = ["<NA>" if level is None else level for level in levels]
    return pd.Categorical.from_codes(np.nan_to_num(codes).astype(int) - 1, pd.Index(names))


def _matrix(slots: dict[str, Any]) -> Any:
    """One of the package Matrix's classes, whose second and third letters give its storage."""
    name = slots.get("class")
    if not (
        isinstance(name, str) and name.endswith("Matrix") and len(name) == _MATRIX_CLASS_LENGTH
    ):
        return None
    form, storage = name[1], name[2]
    shape = (int(slots["Dim"][0]), int(slots["Dim"][1]))
    if (form, storage) == ("g", "e"):
        return np.reshape(slots["x"], shape, order="F")
    if (form, storage) == ("d", "i"):
        return sparse.diags_array(
            np.ones(shape[0]) if slots["diag"] == "U" else np.ravel(slots["x"])
        ).tocsc()
    if storage not in "CRT":
        return _dense_half(slots, shape) if storage in "yr" else None

    rows, columns, starts = (np.ravel(slots.get(key, ())).astype(np.int64) for key in "ijp")
    if storage == "C":
        columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    if storage == "R":
        rows = np.repeat(np.arange(shape[0]), np.diff(starts))
    values = np.ravel(slots["x"]) if "x" in slots else np.ones(rows.size)
    if form == "s":  # one triangle is stored
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, values[off])
    matrix = sparse.coo_array((values, (rows, columns)), shape=shape).tocsc()
    if name[0] != "d":  # a logical entry that is repeated is still one
        matrix.data = np.minimum(matrix.data, 1)
    return matrix + sparse.eye_array(shape[0]) if slots.get("diag") == "U" else matrix


def _dense_half(slots: dict[str, Any], shape: tuple[int, int]) -> Any:
    """A symmetric or triangular matrix, of whose stored values only one triangle counts."""
    stored = np.reshape(slots["x"], shape, order="F")
    half = np.triu(stored, 1) if slots["uplo"] == "U" else np.tril(stored, -1)
    if "diag" not in slots:
        half = half + half.T
    return half + (np.eye(shape[0]) if slots.get("diag") == "U" else np.diag(np.diag(stored)))
