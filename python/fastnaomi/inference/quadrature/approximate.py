"""Empirical Bayes and adaptive Gauss-Hermite quadrature (AGHQ), once the mode is known."""

from __future__ import annotations

import dataclasses
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np

from fastnaomi.arrays import Floats
from fastnaomi.inference.method import FitOptions, Method, MethodResult
from fastnaomi.inference.mode.outer import Mode
from fastnaomi.inference.nodes import LONGEST_SECONDS, node_seconds, solve_nodes
from fastnaomi.inference.posterior import Finding, Grid
from fastnaomi.inference.quadrature.mixture import DEFAULT_DRAWS, DrawOptions, draw_mixture
from fastnaomi.inference.quadrature.rules import (
    MAX_NODES,
    Design,
    Rule,
    check_size,
    failure_warning,
    lay_rule,
    weigh,
)
from fastnaomi.inference.quadrature.tied import draw_tied
from fastnaomi.inference.reliability import MOST_FAILED_WEIGHT, failed_weight
from fastnaomi.objective import Objective

_MODES_BYTES = 8e9
_DEFAULT_DIRECTIONS = 8
_DEFAULT_GRID_SECONDS = 60


def most_nodes(objective: Objective, threads: int, executor: Executor | None) -> int:
    """The largest grid whose modes fit in 8 GB and, on this machine alone, that ends in a day."""
    most = min(MAX_NODES, _MODES_BYTES / (8 * max(objective.latent_size, 1)))
    if executor is None:
        most = min(most, threads * LONGEST_SECONDS / node_seconds(objective))
    return int(most)


def default_directions(objective: Objective, k: int) -> int:
    """Eight, or as many as take about a minute of one core."""
    s = min(_DEFAULT_DIRECTIONS, len(objective.hyper_names))
    while s > 1 and k**s * node_seconds(objective) > _DEFAULT_GRID_SECONDS:
        s -= 1
    return s


@dataclasses.dataclass(frozen=True, kw_only=True)
class _SolvedGrid:
    rule: Rule
    grid: Grid
    modes: Floats
    log_evidence: float | None
    findings: list[Finding]


class _GaussianMixture(Method):
    """Draws from the Gaussian at each node of a grid, in proportion to the nodes' weights."""

    approximate = True

    def __init__(self, objective: Objective, options: FitOptions) -> None:
        super().__init__(objective, options)
        self._design = self._choose_design()
        self._most_nodes = most_nodes(objective, options.threads, options.executor)
        if self._design is not None:
            check_size(self._design.points(len(objective.hyper_names)), self._most_nodes)
        draws = options.draws or DEFAULT_DRAWS
        mean_correction = options.mean_correction is not False
        refine = options.refine
        if refine is None:
            refine = self._design is not None and mean_correction
        self._drawing = DrawOptions(draws=draws, mean_correction=mean_correction, refine=refine)

    def _choose_design(self) -> Design | None:
        """The grid, or None for the mode alone."""
        return _given_design(self.options)

    def settings(self) -> dict[str, Any]:
        design = {} if self._design is None else dataclasses.asdict(self._design)
        chosen = {
            name: np.asarray(value).tolist()
            for name, value in design.items()
            if value is not None and name in self.own_options
        }
        return chosen | dataclasses.asdict(self._drawing)

    def run(self, mode: Mode) -> MethodResult:
        solved = self._solve_grid(mode)
        if mode.needs_ties and self._drawing.refine and self._design is not None:
            # The grid still gives the evidence, and is there to be looked at.
            result = draw_tied(self.objective, mode, self._drawing, self.options)
        else:
            result = self._draw_from_grid(solved, mode)
        return dataclasses.replace(
            result,
            log_evidence=solved.log_evidence,
            grid=None if self._design is None else solved.grid,
            findings=[*solved.findings, *result.findings],
        )

    def _solve_grid(self, mode: Mode) -> _SolvedGrid:
        centre = mode.laplace
        design = self._design
        if design is None or mode.lost or mode.tied:
            design = Design(s=0)
        rule = lay_rule(centre.theta, mode.hessian, design, self._most_nodes)
        found = []
        if len(rule.nodes) == 1:
            modes = centre.mode[None]
            grid, log_evidence = weigh(rule, np.array([-centre.value]))
        else:
            nodes = solve_nodes(
                self.objective,
                rule.nodes,
                centre,
                threads=self.options.threads,
                executor=self.options.executor,
                progress=self.options.progress,
            )
            modes = nodes.modes
            grid, log_evidence = weigh(rule, -nodes.values)
            if grid.failed.any():
                message = failure_warning(grid, "; ".join(nodes.failure_reasons()))
                serious = failed_weight(grid) > MOST_FAILED_WEIGHT
                level: Literal["caution", "doubtful"] = "doubtful" if serious else "caution"
                found.append(Finding(kind="failed_nodes", level=level, message=message))
        return _SolvedGrid(
            rule=rule, grid=grid, modes=modes, log_evidence=log_evidence, findings=found
        )

    def _draw_from_grid(self, solved: _SolvedGrid, mode: Mode) -> MethodResult:
        # Along such an intercept, refinement would only pull the draws back towards the mode.
        refine = self._drawing.refine and not (mode.flat or mode.shifted or mode.lost)
        grid = solved.grid
        drawn = draw_mixture(
            self.objective,
            dataclasses.replace(self._drawing, refine=refine),
            thetas=grid.nodes,
            modes=solved.modes,
            weights=grid.weights,
            seed=self.options.seed,
            threads=self.options.threads,
            progress=self.options.progress,
        )
        log_proposal = drawn.log_density
        if self._design is not None:
            log_proposal = log_proposal + np.log(grid.weights[drawn.nodes])
            log_proposal -= solved.rule.log_weights[drawn.nodes]
        return MethodResult(
            latent=drawn.latent,
            hyper=grid.nodes[drawn.nodes],
            log_proposal=None if refine else log_proposal,
            findings=drawn.findings,
            refined=refine,
        )


class EmpiricalBayes(_GaussianMixture):
    """Holds the hyperparameters at their mode."""

    own_options = ("mean_correction", "refine")

    def _choose_design(self) -> None:
        return None


class Aghq(_GaussianMixture):
    """A product grid over every direction (Naylor and Smith 1982)."""

    own_options = ("k", "levels", "adaptation", "mean_correction", "refine")


class PcaAghq(_GaussianMixture):
    """A product grid over the leading principal components (Howes, Stringer, Flaxman and Eaton)."""

    own_options = ("s", "variance_share", "standardise", "k", "levels", "mean_correction", "refine")

    def _choose_design(self) -> Design:
        design = _given_design(self.options)
        if design.s is None and design.levels is None and design.variance_share is None:
            return dataclasses.replace(design, s=default_directions(self.objective, design.k))
        return design


def _given_design(options: FitOptions) -> Design:
    given = {field.name: getattr(options, field.name) for field in dataclasses.fields(Design)}
    return Design(**{name: value for name, value in given.items() if value is not None})
