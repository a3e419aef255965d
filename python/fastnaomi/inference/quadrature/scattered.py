"""Draws from the Gaussians at scattered nodes of equal weight.

The nodes come from a normal that is fitted to the hyperparameters' posterior.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
import scipy  # which loads scipy.special only on its first use

from fastnaomi.arrays import Floats
from fastnaomi.errors import FitError
from fastnaomi.inference import findings
from fastnaomi.inference.method import FitOptions, MethodResult
from fastnaomi.inference.mode.outer import Mode
from fastnaomi.inference.nodes import node_seconds
from fastnaomi.inference.posterior import Finding
from fastnaomi.inference.quadrature.mixture import DrawOptions, draw_mixture
from fastnaomi.inference.quadrature.normal_fit import NormalFit
from fastnaomi.inference.quadrature.target import Target
from fastnaomi.objective import Objective

# Work is planned by `node_seconds`, which counts operations, so a plan is the same on any machine.
_PAIRS = (64, 128)  # of nodes, the fewest and the most
_DRAWS_PER_PAIR = 16
_FEWEST_COSTLY_PAIRS = 48
_NODES_SECONDS = 10
_SECONDS_FOR_ANOTHER_ROUND = (0.1, 0.003)  # a node must cost less, for a second and for a third
_MOST_FAILED = 0.05


def draw_at_mode(
    objective: Objective, mode: Mode, drawing: DrawOptions, options: FitOptions
) -> MethodResult:
    at = mode.laplace
    return draw_at_nodes(objective, at.theta[None], at.mode[None], drawing, options, found=[])


def draw_variational(
    objective: Objective, mode: Mode, drawing: DrawOptions, options: FitOptions
) -> MethodResult:
    fit = fit_normal(
        objective, Target(objective, mode.laplace, options.threads), mode.hessian, options
    )
    return draw_from_normal(objective, fit, drawing, options)


def fit_normal(
    objective: Objective, target: Target, hessian: Floats, options: FitOptions
) -> NormalFit:
    fit = NormalFit(target, hessian, np.random.default_rng([options.seed, 1]))
    fit.improve(least_rounds=_least_rounds(objective), progress=options.progress)
    return fit


def _least_rounds(objective: Objective) -> int:
    """The more data there are, the nearer the normal at the mode is to the answer."""
    return 1 + sum(node_seconds(objective) < seconds for seconds in _SECONDS_FOR_ANOTHER_ROUND)


def draw_from_normal(
    objective: Objective, fit: NormalFit, drawing: DrawOptions, options: FitOptions
) -> MethodResult:
    """The nodes are not weighted: in many dimensions a few would carry all the weight."""
    affordable = _NODES_SECONDS / (2 * node_seconds(objective))
    wanted = np.clip(drawing.draws / _DRAWS_PER_PAIR, *_PAIRS)
    scores = fit.scores(int(np.clip(affordable, _FEWEST_COSTLY_PAIRS, wanted)))
    visit = fit.visit(scores, gradients=False)
    solved = visit.solved
    if not solved.any():
        raise FitError(f"the latent mode was found at none of {solved.size:,} nodes")
    found = [] if fit.settled else [findings.unsettled_normal()]
    if (failed := 1 - solved.mean()) > _MOST_FAILED:
        found.append(findings.failed_nodes(failed))
    log_weights = (visit.log_density - fit.normal.log_density(scores))[solved]
    log_evidence = float(scipy.special.logsumexp(log_weights) - np.log(solved.size))
    result = draw_at_nodes(
        objective, visit.thetas[solved], visit.modes[solved], drawing, options, found
    )
    return dataclasses.replace(result, log_evidence=log_evidence)


def draw_at_nodes(
    objective: Objective,
    thetas: Floats,
    modes: Floats,
    drawing: DrawOptions,
    options: FitOptions,
    found: Sequence[Finding],
) -> MethodResult:
    drawn = draw_mixture(
        objective,
        drawing,
        thetas=thetas,
        modes=modes,
        weights=None,
        seed=options.seed,
        threads=options.threads,
        progress=options.progress,
    )
    return MethodResult(
        latent=drawn.latent,
        hyper=thetas[drawn.nodes],
        findings=[*found, *drawn.findings],
        refined=drawing.refine,
    )
