"""Draws from a mixture of Gaussians, one at each node."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastnaomi import _core
from fastnaomi.arrays import Bools, Floats, Ints
from fastnaomi.inference import findings
from fastnaomi.inference.posterior import Finding
from fastnaomi.inference.progress import progress_bar
from fastnaomi.objective import Objective

DEFAULT_DRAWS = 1000

# The refinement is Hamiltonian Monte Carlo (Neal 2011) on each draw. Each fresh momentum takes
# about half of a draw's excess energy away. A rung is a trajectory's step, as a share of the
# longest, and its number of steps. Short steps come first, for the draws furthest off the ridge.
_LADDER = ((0.25, 4), (0.5, 6), (1, 8), (0.5, 8), (1, 8), (0.5, 8), (1, 8))
_SHEARS = 10  # the most tries, before the ladder: see mcmc/shear.hpp
_LONGEST_STEPS = (0.17, 0.11, 0.07, 0.04)  # which a pilot tries in turn
_PILOT_DRAWS = 12
_PILOT_ACCEPTANCE = 0.7
_LEAST_ACCEPTANCE = 0.4  # under which the user is warned
_STRANDED_RISE = 2  # of f, for each latent value
_MOST_STRANDED = 0.1  # as a share of the draws, over which the user is warned too
_REDRAWS = 3


@dataclass(frozen=True, kw_only=True)
class DrawOptions:
    draws: int
    mean_correction: bool
    refine: bool


@dataclass(frozen=True, kw_only=True)
class MixtureDraws:
    latent: Floats
    nodes: Ints  # of each draw
    log_density: Floats  # of each draw under its node's Gaussian, before refinement
    findings: tuple[Finding, ...]


def draw_mixture(
    objective: Objective,
    options: DrawOptions,
    *,
    thetas: Floats,
    modes: Floats,
    weights: Floats | None,
    seed: int,
    threads: int,
    progress: bool | None,
) -> MixtureDraws:
    """Without `weights`, the draws are shared among the nodes as evenly as they can be."""

    def draw(
        nodes: Ints, seed: int, step: float | None, advance: Callable[[int], object] | None = None
    ) -> _core.NodeDraws:
        ladder = (
            [_core.Trajectory(step=step * share, steps=n) for share, n in _LADDER] if step else []
        )
        return _core.draw_at_nodes(
            objective._density,
            thetas=thetas,
            modes=modes,
            nodes=nodes.tolist(),
            settings=_core.DrawSettings(
                seed=seed,
                mean_correction=options.mean_correction,
                shears=_SHEARS if step else 0,
                refinement=ladder,
            ),
            threads=threads,
            progress=advance,
        )

    step = None
    if options.refine:
        # The pilot's draws are thrown away, so the step is fixed before any kept draw is made.
        random = np.random.default_rng([seed, 3])
        pilot = _choose_nodes(len(thetas), weights, _PILOT_DRAWS, random)
        for step in _LONGEST_STEPS:
            if (
                draw(pilot, int(random.integers(2**63)), step).acceptances.mean()
                > _PILOT_ACCEPTANCE
            ):
                break

    random = np.random.default_rng(seed)
    nodes = _choose_nodes(len(thetas), weights, options.draws, random)
    with progress_bar(options.draws, "draws", progress) as advance:
        drawn = draw(nodes, seed, step, advance)
    latent = drawn.latent
    acceptance = float(drawn.acceptances.mean())
    found = [findings.poor_refinement(acceptance)] if acceptance < _LEAST_ACCEPTANCE else []
    if options.refine:
        lost = np.flatnonzero(_stranded(objective, latent, thetas[nodes], modes, nodes))
        if lost.size > _MOST_STRANDED * options.draws + 1 and not found:
            found.append(findings.poor_refinement(acceptance))
        for _ in range(_REDRAWS):
            if not lost.size:
                break
            nodes[lost] = _choose_nodes(len(thetas), weights, lost.size, random)
            latent[lost] = draw(nodes[lost], int(random.integers(2**63)), step).latent
            lost = lost[_stranded(objective, latent[lost], thetas[nodes[lost]], modes, nodes[lost])]
    order = random.permutation(options.draws)
    return MixtureDraws(
        latent=latent[order],
        nodes=nodes[order],
        log_density=drawn.log_densities[order],
        findings=tuple(found),
    )


def _stranded(
    objective: Objective, latent: Floats, thetas: Floats, modes: Floats, nodes: Ints
) -> Bools:
    """The draws that refinement left where the posterior has no mass.

    They come from nodes whose H is nearly singular. A sound draw's f is some N/2 above the mode's.
    """
    rises = [
        objective.value(x, theta) - objective.value(modes[node], theta)
        for x, theta, node in zip(latent, thetas, nodes, strict=True)
    ]
    return ~(np.array(rises) < _STRANDED_RISE * (objective.latent_size + 50))


def _choose_nodes(
    count: int, weights: Floats | None, draws: int, random: np.random.Generator
) -> Ints:
    if weights is None:
        return np.sort(np.resize(random.permutation(count), draws))
    return np.sort(random.choice(count, draws, p=weights))
