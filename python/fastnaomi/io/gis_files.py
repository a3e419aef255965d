"""Checks a shapefile's or GeoPackage's bytes before GDAL reads them.

GDAL passes over a table, projection or code page that it cannot read, without a word.
"""

import codecs
import re
import struct

from fastnaomi.io.tables import Problems, ProblemsError, files
from fastnaomi.io.tables.encoding import describe_encoding, is_utf8
from fastnaomi.io.tables.problems import refuse
from fastnaomi.translation import mark, message

_HEADER = 100  # bytes, in a .shp, a .shx and an SQLite database alike
_INDEX_ENTRY = 8
_DBF_BLOCK = 32  # the size of a .dbf's header, and of each field's description after it
_DBF_NAME = 11
_DBF_LANGUAGE = 29
_VAGUE_LANGUAGES = (0, 87)  # none, and "the system's code page"


def damaged(suffix: str, label: str) -> ProblemsError:
    cause = message("the {suffix} file is cut short or damaged", suffix=suffix)
    return refuse(label, cause, remedy=mark("Copy or download it again."))


def check_geopackage(data: bytes, label: str) -> None:
    if len(data) < _HEADER:
        raise damaged(".gpkg", label)
    page_size, pages = struct.unpack_from(">H10xI", data, 16)
    counted = data[24:28] == data[92:96]  # SQLite's sign that the number of pages is up to date
    if counted and len(data) < pages * (65_536 if page_size == 1 else page_size):
        raise damaged(".gpkg", label)


def checked_shapefile(parts: dict[str, bytes], label: str, problems: Problems) -> dict[str, bytes]:
    """The files by their suffixes, with the projection and code page written as GDAL needs."""
    if not parts.keys() >= {".shx", ".dbf"}:
        raise refuse(
            label,
            mark("the shapefile lacks its .shx or .dbf file"),
            remedy=mark("Keep all of a shapefile's files together, under one name."),
        )
    for suffix in (".shp", ".shx"):
        data = parts[suffix]
        if len(data) < _HEADER or len(data) < 2 * int.from_bytes(data[24:28], "big"):
            raise damaged(suffix, label)
    names, records = _table(parts[".dbf"], label)
    shapes = (2 * int.from_bytes(parts[".shx"][24:28], "big") - _HEADER) // _INDEX_ENTRY
    if shapes < 0:
        raise damaged(".shx", label)
    if shapes != len(records):
        cause = message(
            "the shapefile has {shapes:,} shapes, but its .dbf file has {rows:,} rows",
            shapes=shapes,
            rows=len(records),
        )
        raise refuse(label, cause, remedy=mark("Export the map again."))

    checked = {suffix: parts[suffix] for suffix in (".shp", ".shx", ".dbf")}
    if projection := _text(parts, ".prj", label):
        checked[".prj"] = projection.encode()
    code_page = _code_page(_text(parts, ".cpg", label))
    if not code_page:
        content = b" ".join(names + records).replace(b"\0", b" ")
        if is_utf8(content):  # many are without saying so, and other text is seldom valid UTF-8
            code_page = "UTF-8"
        elif parts[".dbf"][_DBF_LANGUAGE] in _VAGUE_LANGUAGES:
            describe_encoding(content, label, problems)
            code_page = "CP1252"
    return checked | {".cpg": code_page.encode()} if code_page else checked


def _table(data: bytes, label: str) -> tuple[list[bytes], list[bytes]]:
    """A .dbf's field names and records."""
    if len(data) < _DBF_BLOCK:
        raise damaged(".dbf", label)
    count, start, width = struct.unpack_from("<IHH", data, 4)
    end = start + count * width
    if start <= _DBF_BLOCK or not width or len(data) < end:
        raise damaged(".dbf", label)
    records = [data[at : at + width] for at in range(start, end, width)]
    if bytes(width) in records:  # what a download leaves where it has not yet written
        raise damaged(".dbf", label)
    fields = range(_DBF_BLOCK, start - _DBF_BLOCK, _DBF_BLOCK)
    return [data[at : at + _DBF_NAME].partition(b"\0")[0] for at in fields], records


def _text(parts: dict[str, bytes], suffix: str, label: str) -> str:
    try:
        return files.decode(parts.get(suffix, b""), label).strip()
    except ProblemsError:
        raise damaged(suffix, label) from None


def _code_page(text: str) -> str:
    """GDAL's name for a .cpg's "65001", "ANSI 1252" or "88591". Empty for the likes of "System"."""
    name = text.upper()
    if part := re.fullmatch(r"(?:ISO)?[ _-]?8859[ _-]?(\d+)", name):
        name = f"ISO-8859-{part[1]}"
    elif number := re.fullmatch(r"(?:ANSI|OEM|CP|WINDOWS)?[ _-]?(\d+)", name):
        name = f"CP{number[1]}"
    try:
        return "UTF-8" if codecs.lookup(name).name == "utf-8" else name
    except LookupError:
        return ""
