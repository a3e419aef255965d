"""Draws nodes from the Laplace approximation itself, by Hamiltonian Monte Carlo (Neal 2011).

This is for a posterior of the hyperparameters that no normal fits. With the latent values
integrated out there are few dimensions and no funnels, so short chains with long steps suffice.
The chains step together, and each step solves one node for each of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastnaomi.arrays import Bools, Floats
from fastnaomi.inference.quadrature.normal_fit import Normal
from fastnaomi.inference.quadrature.target import Target, Visit

_CHAINS = 16
_STEPS = 5
NODES_PER_ROUND = _CHAINS * _STEPS
WARMUP_ROUNDS = 24
_METRIC_ROUNDS = (7, 16)  # after which the chains' covariance so far becomes the metric
_ROUNDS_PER_CHECK = 30
_FIRST_SPREAD = 0.7  # of the chains' starts, as a share of the normal's
_FIRST_STEP = 0.3
_STEP_JITTER = (0.4, 1.5)
_ACCEPTANCE = 0.7  # that warm-up aims for
_ADAPTATION_RATE = 0.7
_DIVERGENCE = 50  # a rise in energy at which a trajectory is given up


@dataclass(frozen=True, kw_only=True)
class SampledNodes:
    thetas: Floats
    modes: Floats
    effective_sizes: Floats  # of each hyperparameter, from the spread of the chains' means


@dataclass(frozen=True, kw_only=True)
class _Chains:
    """Where each chain is, one to a row."""

    points: Floats
    visit: Visit

    def where(self, rows: Bools, other: _Chains) -> _Chains:
        """These chains in the chosen rows, and the other's in the rest."""
        points = np.where(rows[:, None], self.points, other.points)
        return _Chains(points=points, visit=self.visit.where(rows, other.visit))


def sample_nodes(
    target: Target,
    normal: Normal,
    *,
    guess: Floats,
    rounds: int,
    random: np.random.Generator,
    advance: Callable[[int], object] | None,
    enough: Callable[[Floats], bool] | None = None,
) -> SampledNodes | None:
    """The nodes of so many rounds after warm-up. None if no chain could be started.

    The chains stop early once their effective sizes are `enough`.
    """
    points = normal.at(_FIRST_SPREAD * random.standard_normal((_CHAINS, normal.centre.size)))
    visit = target.visit(points, np.tile(guess, (_CHAINS, 1)), gradients=True)
    if not visit.solved.any():
        return None
    rows = np.resize(np.flatnonzero(visit.solved), _CHAINS)
    chains = _Chains(points=points[rows], visit=visit.pick(rows))

    root = normal.root
    step = _FIRST_STEP
    history = []
    for done in range(1, WARMUP_ROUNDS + rounds + 1):
        chains, acceptance = _transition(target, chains, root, step, random)
        history.append(chains)
        if done <= WARMUP_ROUNDS:
            step *= math.exp(_ADAPTATION_RATE * (acceptance - _ACCEPTANCE))
        if done in _METRIC_ROUNDS:
            root = _matched_root(root, np.vstack([past.points for past in history[done // 2 :]]))
        if advance:
            advance(done)
        kept = history[WARMUP_ROUNDS:]
        if enough and kept and len(kept) % _ROUNDS_PER_CHECK == 0 and enough(_sizes(kept)):
            break

    return SampledNodes(
        thetas=np.vstack([past.visit.thetas for past in kept]),
        modes=np.vstack([past.visit.modes for past in kept]),
        effective_sizes=_sizes(kept),
    )


def _sizes(kept: list[_Chains]) -> Floats:
    paths = np.array([past.points for past in kept])
    between = paths.mean(axis=0).var(axis=0, ddof=1)
    return _CHAINS * paths.var(axis=(0, 1)) / np.maximum(between, 1e-300)


def _transition(
    target: Target, start: _Chains, root: Floats, step: float, random: np.random.Generator
) -> tuple[_Chains, float]:
    """One trajectory of each chain, and the mean probability of accepting one."""
    steps = step * random.uniform(*_STEP_JITTER, (_CHAINS, 1))
    momenta = random.standard_normal(start.points.shape)
    first_energy = np.sum(momenta**2, axis=1) / 2 - start.visit.log_density
    alive = np.ones(_CHAINS, bool)
    now = start
    for _ in range(_STEPS):
        momenta += steps / 2 * now.visit.slopes @ root
        points = now.points + steps * momenta @ root.T
        visit = target.visit(points, now.visit.modes, gradients=True)
        momenta += steps / 2 * visit.slopes @ root
        rise = np.sum(momenta**2, axis=1) / 2 - visit.log_density - first_energy
        alive &= rise < _DIVERGENCE  # a node that failed gives NaN, and so ends its trajectory too
        # A chain that has given up waits where it began, which is cheap to solve again.
        steps[~alive] = 0
        momenta[~alive] = 0
        now = _Chains(points=points, visit=visit).where(alive, start)
    acceptance = np.exp(-np.where(alive, np.maximum(rise, 0), np.inf))
    return now.where(random.random(_CHAINS) < acceptance, start), float(acceptance.mean())


def _matched_root(root: Floats, points: Floats) -> Floats:
    """A root of the points' covariance, with the correlations that `root` lacks halved."""
    covariance = np.atleast_2d(np.cov(np.linalg.solve(root, points.T)))
    shrunk = (covariance + np.diag(np.diag(covariance) + 1e-3)) / 2
    return root @ np.linalg.cholesky(shrunk)
