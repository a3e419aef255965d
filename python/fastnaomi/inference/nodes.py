"""The Laplace approximation at many hyperparameter values, on threads or an executor."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from fastnaomi import _core
from fastnaomi.arrays import Bools, Floats, Ints
from fastnaomi.inference.progress import progress_bar
from fastnaomi.objective import FAILURE_REASONS, Laplace, Objective
from fastnaomi.waiting import as_completed

LONGEST_SECONDS = 24 * 3600  # of work that one machine is allowed to start
# In posterior standard deviations. A node's value is then right to about 1e-5.
_TOLERANCE = 1e-6
_GRADIENT_TOLERANCE = 1e-8
_ROUGH_TOLERANCE = 1e-2  # enough for random nodes, whose own noise is far greater
_FEWEST_RUNS = 8  # so that a small grid still keeps several threads busy
_LONGEST_RUN = 81
_GRADIENT_RUN = 6
_MOST_TASKS = 256

# A rough cost of one node.
CYCLES_PER_SECOND = 2e9
_FACTORISATIONS_PER_NODE = 2
_STEPS_PER_NODE = 6


@dataclass(frozen=True)
class Nodes:
    values: Floats  # -log p(theta, y); NaN where the solve failed
    modes: Floats
    statuses: Ints  # values of _core.SolveStatus
    gradients: Floats = field(default_factory=lambda: np.empty((0, 0)))  # if they were asked for

    @property
    def failed(self) -> Bools:
        return self.statuses != _core.SolveStatus.converged.value

    def failure_reasons(self) -> list[str]:
        """Each distinct reason why a solve failed."""
        codes = np.unique(self.statuses[self.failed]).tolist()
        return [FAILURE_REASONS[_core.SolveStatus(code)] for code in codes]


def node_seconds(objective: Objective) -> float:
    """A rough time for one node on one core, from operation counts, so it never varies."""
    cycles = objective._density.costs()
    factorisation = (cycles["hessian_cycles"] + cycles["factor_cycles"]) / CYCLES_PER_SECOND
    return _FACTORISATIONS_PER_NODE * factorisation + _STEPS_PER_NODE * step_seconds(objective)


def step_seconds(objective: Objective) -> float:
    """The same for one step of a search or a trajectory: a gradient and a solve."""
    cycles = objective._density.costs()
    return (cycles["gradient_cycles"] + cycles["solve_cycles"]) / CYCLES_PER_SECOND


def solve_nodes(
    objective: Objective,
    thetas: Floats,
    centre: Laplace,
    threads: int = 1,
    executor: Executor | None = None,
    progress: bool | None = False,
) -> Nodes:
    """Solve each row of `thetas`. Neighbouring rows should be near each other.

    The rows are cut into runs that depend only on their number, and each run starts from
    `centre`, so the results are the same however the runs are shared out.
    """
    run = int(np.clip(len(thetas) // _FEWEST_RUNS, 1, _LONGEST_RUN))
    with progress_bar(len(thetas), "nodes", progress) as advance:
        if executor is None:
            return _solve(objective, thetas, centre.mode, run, threads, advance)
        return _distribute(objective, thetas, centre.mode, run, executor, advance)


def node_gradients(objective: Objective, thetas: Floats, centre: Laplace, threads: int) -> Floats:
    """The exact gradient at each row of `thetas`, all close to `centre`; NaN where that failed."""
    solved = _core.solve_nodes(
        objective._density,
        thetas=thetas,
        start=centre.mode,
        run_length=_GRADIENT_RUN,
        tolerance=_GRADIENT_TOLERANCE,
        with_gradients=True,
        threads=threads,
    )
    return solved.gradients


def solve_from_guesses(
    objective: Objective,
    thetas: Floats,
    guesses: Floats,
    *,
    centre: Laplace,
    gradients: bool,
    threads: int,
) -> Nodes:
    """Solve scattered nodes, each from its own guess of the latent mode, or else from `centre`."""
    solved = _core.solve_nodes(
        objective._density,
        thetas=thetas,
        start=centre.mode,
        guesses=guesses,
        run_length=1,
        tolerance=_ROUGH_TOLERANCE,
        with_gradients=gradients,
        threads=threads,
    )
    return Nodes(
        values=solved.values,
        modes=solved.modes,
        statuses=solved.statuses.astype(np.int64),
        gradients=solved.gradients,
    )


def _solve(
    objective: Objective,
    thetas: Floats,
    start: Floats,
    run: int,
    threads: int,
    advance: Callable[[int], object] | None,
) -> Nodes:
    solved = _core.solve_nodes(
        objective._density,
        thetas=thetas,
        start=start,
        run_length=run,
        tolerance=_TOLERANCE,
        threads=threads,
        progress=advance,
    )
    return Nodes(
        values=solved.values, modes=solved.modes, statuses=solved.statuses.astype(np.int64)
    )


def _distribute(
    objective: Objective,
    thetas: Floats,
    start: Floats,
    run: int,
    executor: Executor,
    advance: Callable[[int], object] | None,
) -> Nodes:
    count, packed = len(thetas), pickle.dumps(objective)
    size = run * math.ceil(count / (run * _MOST_TASKS))
    nodes = Nodes(
        values=np.empty(count),
        modes=np.empty((count, start.size)),
        statuses=np.empty(count, np.int64),
    )
    parts = [slice(first, first + size) for first in range(0, count, size)]
    tasks = {executor.submit(_solve_packed, packed, thetas[p], start, run): p for p in parts}
    try:
        done = 0
        for task in as_completed(tasks):
            rows, part = tasks.pop(task), task.result()
            nodes.values[rows], nodes.statuses[rows] = part.values, part.statuses
            nodes.modes[rows] = part.modes
            done += len(part.values)
            if advance:
                advance(done)
    finally:
        for task in tasks:
            task.cancel()
    return nodes


def _solve_packed(packed: bytes, thetas: Floats, start: Floats, run: int) -> Nodes:
    return _solve(_unpack(packed), thetas, start, run, threads=1, advance=None)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Objective:
    """A worker analyses each objective once, however many tasks it gets."""
    return pickle.loads(packed)
