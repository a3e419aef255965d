"""A progress bar that the C++ core can drive."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    total: int, unit: str, show: bool | None
) -> Iterator[Callable[[int], object] | None]:
    """Yields a function that takes the count done. `show=None` shows it to people only."""
    if show is None:
        show = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not show:
        yield None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", desc=unit.capitalize(), leave=False) as bar:
        yield lambda done: bar.update(done - bar.n)
