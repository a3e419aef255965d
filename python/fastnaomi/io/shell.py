"""Commands as a user of this system would type them."""

import re
import shlex
import sys
from collections.abc import Iterable

_WINDOWS = sys.platform == "win32"
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\=+-]+")


def quote(word: str) -> str:
    if not _WINDOWS:
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Both cmd and PowerShell take double quotes, which no path there can contain. A backslash
    # just before the closing one would escape it.
    final_backslashes = word[len(word.rstrip("\\")) :]
    return f'"{word}{final_backslashes}"'


def join(words: Iterable[str]) -> str:
    return " ".join(map(quote, words))
