"""Printing and saving what a benchmark measured."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from measure import BenchmarkError, machine

from fastnaomi.io.atomic import write_text

ROOT = Path(__file__).resolve().parents[1]
MISSING = "-"


def say(message: str) -> None:
    """Progress goes to stderr, which leaves stdout to the table."""
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    for least, unit, name in ((180, 60, "min"), (1, 1, "s"), (1e-3, 1e-3, "ms")):
        if seconds >= least:
            return f"{_three_figures(seconds / unit)} {name}"
    return f"{_three_figures(seconds * 1e6)} us"


def memory(size: float | None) -> str:
    return MISSING if size is None else f"{size / 1e6:,.0f} MB"


def ratio(above: float | None, below: float | None) -> str:
    return MISSING if above is None or below is None else f"{_three_figures(above / below)}x"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table that also lines up as plain text."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = []
    for row in (header, ["-" * width for width in widths], *rows):
        cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append(f"| {' | '.join([row[0].ljust(widths[0]), *cells[1:]])} |")
    return "\n".join(lines)


def with_table(page: str, name: str, markdown: str) -> str:
    """A page's text, with `markdown` in place of what lies between the marks of that name."""
    opening = f"<!-- speed: {name} -->"
    closing = f"<!-- end of speed: {name} -->"
    before, _, rest = page.partition(opening)
    _, closed, after = rest.partition(closing)
    if not closed:
        raise BenchmarkError(f"the page lacks {opening}, followed by {closing}")
    return f"{before}{opening}\n\n{markdown}\n\n{closing}{after}"


def write_table(page: str, name: str, markdown: str) -> None:
    """Put a table between its marks in a page, whose path is from the top of the checkout."""
    path = ROOT / page
    write_text(path, with_table(path.read_text(encoding="utf-8"), name, markdown), overwrite=True)


def write_json(path: Path, results: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, json.dumps(results, indent=1) + "\n", overwrite=True)


def earlier_results(path: Path) -> dict[str, Any]:
    """What `write_json` saved, if it was measured on a machine like this one."""
    try:
        results = json.loads(path.read_text())
        same_machine = results["machine"] == machine()
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise BenchmarkError(f"{path} holds no earlier results: {error}") from None
    if not same_machine:
        raise BenchmarkError(f"{path} was measured on another machine: {results['machine']}")
    return results


def hardware(results: dict[str, Any]) -> str:
    """Where some results were measured, as a sentence."""
    host = results["machine"]
    versions = results.get("versions", {})
    software = f", with R {versions['R']} and TMB {versions['TMB']}" if "TMB" in versions else ""
    return f"Measured on {host['cores']} cores of {host['processor']}{software}."


def _three_figures(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
