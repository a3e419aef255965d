"""What the commands say. Results go to standard output; warnings and errors, to standard error."""

import errno
import os
import sys
import warnings
from typing import Any, TextIO

from fastnaomi.errors import FastnaomiWarning
from fastnaomi.io import shell
from fastnaomi.translation import mark, translate


def say(text: str = "") -> None:
    _print(text, sys.stdout)


def note(text: str) -> None:
    _print(text, sys.stderr)


def warn(text: str, about: str = "", language: str = "en") -> None:
    label = translate(mark("warning:"), language)
    note(f"{about and about + ': '}{label} {translate(text, language)}")


def quoted(path: os.PathLike[str]) -> str:
    """A path as it would be typed in a command."""
    return shell.quote(os.fspath(path))


def show_warnings_plainly(language: str) -> None:
    """Print our own Python warnings as sentences, without a source file and line."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, FastnaomiWarning):
            warn(str(message), language=language)
        else:
            usual(message, category, *rest, **more)

    warnings.showwarning = show


def _print(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # As under `| head`: nobody is reading, but the results still matter. Windows says EINVAL.
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
