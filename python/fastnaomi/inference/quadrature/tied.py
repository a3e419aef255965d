"""Integrates flat and shifted intercepts along with the hyperparameters, by tying them to some.

Often one intercept is to blame and the others follow it. A normal can then be fitted in the
coordinate of its shelf. Otherwise whole groups are tied, and chains move the nodes.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from fastnaomi.errors import InnerSolveError
from fastnaomi.inference import findings
from fastnaomi.inference.declarations import positions
from fastnaomi.inference.flatness import misfits, worth_tying
from fastnaomi.inference.method import FitOptions, MethodResult
from fastnaomi.inference.mode.outer import Mode, find_mode
from fastnaomi.inference.nodes import node_seconds
from fastnaomi.inference.progress import progress_bar
from fastnaomi.inference.quadrature import node_chains, scattered
from fastnaomi.inference.quadrature.mixture import DrawOptions
from fastnaomi.inference.quadrature.normal_fit import NormalFit
from fastnaomi.inference.quadrature.shelf import survey_shelf
from fastnaomi.inference.quadrature.target import Target
from fastnaomi.inference.ties import gaussian_spreads, tie
from fastnaomi.objective import Objective

_MOST_MISFIT = 0.5  # of the normal's gradients, along any coordinate, for a shelf to do

# Work is planned by `node_seconds`, which counts operations, so a plan is the same on any machine.
_CHAINS_SECONDS = 15
_CHAIN_ROUNDS = (24, 240)  # the fewest and the most
_LONGEST_CHAINS_SECONDS = 300  # beyond which the normal alone has to do
# Effective numbers of nodes, for each tied intercept.
_AMPLE_NODES = 150
_LEAST_NODES = 40


def draw_tied(
    objective: Objective, mode: Mode, drawing: DrawOptions, options: FitOptions
) -> MethodResult:
    result = _draw_along_shelf(objective, mode, drawing, options)
    result = result or _draw_with_groups_tied(objective, mode, drawing, options)
    return dataclasses.replace(result, hyper=result.hyper[:, : len(objective.hyper_names)])


def _draw_along_shelf(
    objective: Objective, mode: Mode, drawing: DrawOptions, options: FitOptions
) -> MethodResult | None:
    """None unless the leading intercept accounts for the others, and a normal then fits well."""
    if mode.tied or mode.leading_misfit is None:
        return None
    place = [mode.leading_misfit]
    tied = tie(objective, place, mode.laplace)
    spread = gaussian_spreads(objective, mode.laplace, place)[0]
    try:
        shelf = survey_shelf(tied, spread, options.threads)
        if shelf is None:
            return None
        middle, slope, _ = shelf.at(np.zeros(1))
        theta = np.append(mode.laplace.theta, middle)
        centre = tied.laplace(theta, shelf.modes_at(middle)[0], gradient=False)
    except InnerSolveError:
        return None
    if misfits(tied, centre, [*mode.flat, *mode.shifted], options.threads).flat:
        return None

    hessian = np.pad(mode.hessian, (0, 1))
    hessian[-1, -1] = slope[0] ** -2  # which is a variance of 1 in the shelf's coordinate
    fit = scattered.fit_normal(tied, Target(tied, centre, options.threads, shelf), hessian, options)
    # A shifted intercept is tied only to keep refinement from undoing its shift.
    fits_well = not mode.flat or fit.misfits.max() < _MOST_MISFIT
    if not (fit.settled and (fits_well or _chain_rounds(tied) is None)):
        return None
    result = scattered.draw_from_normal(tied, fit, drawing, options)
    doubts = [] if fits_well else findings.roughly_integrated(mode.flat)
    return dataclasses.replace(result, findings=[*result.findings, *doubts], integrated_flat=True)


def _draw_with_groups_tied(
    objective: Objective, mode: Mode, drawing: DrawOptions, options: FitOptions
) -> MethodResult:
    groups = worth_tying(objective, mode.laplace, mode.flat, options.threads)
    tied = tie(objective, positions(objective, [*mode.shifted, *groups]), mode.laplace)
    tied_mode = find_mode(tied, threads=options.threads)
    normal_will_do = not (mode.flat or mode.tied)
    if tied_mode.lost and normal_will_do:
        return scattered.draw_variational(objective, mode, drawing, options)
    if tied_mode.lost:
        unrefined = dataclasses.replace(drawing, refine=False)
        result = scattered.draw_at_mode(objective, mode, unrefined, options)
        return dataclasses.replace(result, integrated_flat=False)

    size = len(objective.hyper_names)
    target = Target(tied, tied_mode.laplace, options.threads)
    fit = scattered.fit_normal(tied, target, tied_mode.hessian, options)
    sampled = None if normal_will_do else _run_chains(tied, fit, tied_mode, size, options)
    doubts = []
    if sampled is None:
        result = scattered.draw_from_normal(tied, fit, drawing, options)
        if not normal_will_do:
            doubts = findings.roughly_integrated(groups)
    else:
        result = scattered.draw_at_nodes(
            tied, sampled.thetas, sampled.modes, drawing, options, found=[]
        )
        if np.any(sampled.effective_sizes[size:] < _LEAST_NODES):
            unmixed = [*mode.shifted, *groups]
            doubts = [findings.flat_intercept(group, mendable=False) for group in unmixed]
    return dataclasses.replace(result, findings=[*result.findings, *doubts], integrated_flat=True)


def _chain_rounds(tied: Objective) -> int | None:
    """The most that can be afforded after warm-up. None if even the fewest would take too long."""
    round_seconds = node_chains.NODES_PER_ROUND * node_seconds(tied)
    rounds = int(np.clip(_CHAINS_SECONDS / round_seconds, *_CHAIN_ROUNDS))
    affordable = (node_chains.WARMUP_ROUNDS + rounds) * round_seconds <= _LONGEST_CHAINS_SECONDS
    return rounds if affordable else None


def _run_chains(
    tied: Objective, fit: NormalFit, mode: Mode, first_tie: int, options: FitOptions
) -> node_chains.SampledNodes | None:
    """None if the chains would take too long, or cannot be started."""
    rounds = _chain_rounds(tied)
    if rounds is None:
        return None
    with progress_bar(node_chains.WARMUP_ROUNDS + rounds, "rounds", options.progress) as advance:
        return node_chains.sample_nodes(
            fit.target,
            fit.normal,
            guess=mode.laplace.mode,
            rounds=rounds,
            random=np.random.default_rng([options.seed, 2]),
            advance=advance,
            enough=lambda sizes: bool(np.all(sizes[first_tie:] > _AMPLE_NODES)),
        )
