"""Exit codes, and which one an error or a fit earns. Python's own 1 is left to mean a bug."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fastnaomi.commands import printing
from fastnaomi.errors import FastnaomiError, InputError

if TYPE_CHECKING:
    from fastnaomi.inference.posterior import Posterior

SUCCESS = 0
BAD_INPUT = 2
FAILED_FIT = 3
DOUBTFUL_FIT = 4
NOT_WRITTEN = 5
INTERRUPTED = 130

EXPECTED_ERRORS = (FastnaomiError, OSError, MemoryError)

_WORST_FIRST = (INTERRUPTED, NOT_WRITTEN, FAILED_FIT, BAD_INPUT, DOUBTFUL_FIT, SUCCESS)
_MOST_FAILED_WEIGHT = 0.01


def worst(codes: Iterable[int]) -> int:
    return min(codes, key=_WORST_FIRST.index)


def report(error: BaseException, about: str = "") -> int:
    """Print one of EXPECTED_ERRORS, and return its exit code."""
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        code, text = NOT_WRITTEN, f"could not write the results: {error.strerror or error}{where}"
    elif isinstance(error, MemoryError):
        code, text = FAILED_FIT, "there is not enough memory. Ask for fewer draws or a smaller grid"
    else:
        code, text = BAD_INPUT if isinstance(error, InputError) else FAILED_FIT, str(error)
    printing.note("\n".join([f"{about and about + ': '}error: {text}", *_notes(error)]))
    return code


def _notes(error: BaseException) -> list[str]:
    return getattr(error, "__notes__", [])


def doubts(post: Posterior) -> list[str]:
    """Why a fit should not be relied on; empty if there is no reason."""
    if chains := post.chains:  # a sampler only starts from the mode, so its search cannot mislead
        mixed = not (chains.rhat > 1.01).any() and not (chains.ess_bulk < 400).any()
        judged = (chains.ess_bulk > 0).any()
        return [] if mixed and judged else ["the sampler stopped before its chains converged"]
    search, grid = post.convergence, post.grid
    failed_weight = grid.rule_weights[grid.failed].sum() if grid else 0.0
    checks = {
        "the search for the mode stopped before it converged": search.converged,
        "the search ended where the fit could still improve": search.gradient_small,
        "the data do not settle some parameters": search.hessian_positive,
        f"nodes with {failed_weight:.0%} of the grid's weight could not be solved": (
            failed_weight <= _MOST_FAILED_WEIGHT
        ),
        "the importance nodes do not cover the posterior": (
            post.method != "importance" or not post.warnings
        ),
    }
    return [doubt for doubt, fine in checks.items() if not fine]
