"""Exit codes, and which one an error earns. Python's own 1 is left to mean a bug."""

from __future__ import annotations

from collections.abc import Iterable

from fastnaomi.cli import printing
from fastnaomi.errors import FastnaomiError, InputError
from fastnaomi.translation import mark, message, translate

SUCCESS = 0
BAD_INPUT = 2
FAILED_FIT = 3
DOUBTFUL_FIT = 4
NOT_WRITTEN = 5
INTERRUPTED = 130

EXPECTED_ERRORS = (FastnaomiError, OSError, MemoryError)

_WORST_FIRST = (INTERRUPTED, NOT_WRITTEN, FAILED_FIT, BAD_INPUT, DOUBTFUL_FIT, SUCCESS)


def worst(codes: Iterable[int]) -> int:
    return min(codes, key=_WORST_FIRST.index)


def report(error: BaseException, about: str = "", language: str = "en") -> int:
    """Print one of EXPECTED_ERRORS, and return its exit code."""
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        code = NOT_WRITTEN
        cause = f"{error.strerror or error}{where}"
        text = message("could not write the results: {cause!t}", cause=cause)
    elif isinstance(error, MemoryError):
        code = FAILED_FIT
        text = mark("there is not enough memory. Ask for fewer draws or a smaller grid")
    else:
        code = BAD_INPUT if isinstance(error, InputError) else FAILED_FIT
        text = str(error)
    label = translate(mark("error:"), language)
    line = f"{about and about + ': '}{label} {translate(text, language)}"
    printing.note("\n".join([line, *_notes(error)]))
    return code


def _notes(error: BaseException) -> list[str]:
    return getattr(error, "__notes__", [])
