"""Tells the user when a file's encoding had to be guessed."""

import codecs
import re

from fastnaomi.io.tables.problems import Problems, shorten
from fastnaomi.translation import mark, message

_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Western words rarely hold a letter as UTF-8 writes it, or four accented letters in a row.
_NOT_WESTERN = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\x80-\xff]{4}")
_LETTERS = re.compile(rb"[A-Za-z\x80-\xff]*")


def describe_encoding(data: bytes, label: str, problems: Problems) -> None:
    """A note if text is read as Windows-1252, or a warning if that seems to garble it."""
    if data.isascii() or data.startswith(_WIDE_MARKS) or b"\0" in data or is_utf8(data):
        return
    data = data.removeprefix(codecs.BOM_UTF8)
    found = _NOT_WESTERN.search(data)
    if found is None:
        problems.note(message("{file} is not UTF-8, so it was read as Windows-1252.", file=label))
        return
    letters = _LETTERS.findall(data, found.start(), found.start() + 100)[0]
    text = message(
        "this is not UTF-8, so it was read as Windows-1252, which seems to garble its letters, "
        "as in {sample}",
        sample=shorten(letters.decode("cp1252", errors="replace"), 20),
    )
    problems.warn(label, text, remedy=mark("Save it again as UTF-8."))


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
