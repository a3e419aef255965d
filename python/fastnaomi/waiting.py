"""Waiting for tasks in a way that Ctrl-C can interrupt."""

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

Result = TypeVar("Result")

_POLL_SECONDS = 0.2


def as_completed(tasks: Iterable[Future[Result]]) -> Iterator[Future[Result]]:
    """Like its namesake in `concurrent.futures`, whose endless wait ignores Ctrl-C on Windows."""
    pending = set(tasks)
    while pending:
        done, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
        while done:
            yield done.pop()
