"""Fits a normal distribution to the Laplace approximation over the hyperparameters.

This is Gaussian variational inference. Write the normal as
y = centre + root z. It is best where the log target's gradient by z has mean 0, and its regression
on z has slope -I. Each round measures both at some points, and takes a damped Newton step.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.special only on its first use
from numpy.typing import NDArray

from fastnaomi.arrays import Floats
from fastnaomi.inference.progress import progress_bar
from fastnaomi.inference.quadrature.target import Target, Visit

_MOST_ROUNDS = 6
_SETTLED = 0.2  # the root mean square of a last step, in standard deviations
_PAIRS = 32
_PAIRS_PER_HYPERPARAMETER = 1.25
# One point near a singular Hessian, or against a wall, would otherwise decide the step.
_LONGEST_RESIDUAL = 1.5  # in median lengths
# The shares of the measured change in precision that are taken. Off the diagonal it is noisier.
_DIAGONAL_TRUST = 0.8
_OFF_DIAGONAL_TRUST = 0.3
_PRECISION_RANGE = (0.4, 4.0)  # of one round's change
_LONGEST_STEP = 1.5  # of any one coordinate, in standard deviations


@dataclass(frozen=True, kw_only=True)
class Normal:
    centre: Floats
    root: Floats

    def at(self, scores: Floats) -> Floats:
        return self.centre + scores @ self.root.T

    def log_density(self, scores: Floats) -> Floats:
        constant = np.linalg.slogdet(self.root)[1] + self.centre.size * np.log(2 * np.pi) / 2
        return -np.sum(scores**2, axis=1) / 2 - constant


@dataclass(frozen=True, kw_only=True)
class _Plane:
    """How the latest latent modes differed from the target's rough ones, to guess the next by."""

    point: Floats
    offset: Floats
    slopes: NDArray[np.floating]


class NormalFit:
    """Starts as the normal approximation at the mode."""

    def __init__(self, target: Target, hessian: Floats, random: np.random.Generator) -> None:
        self.target = target
        centre = target.coordinates.centre()
        self.normal = Normal(centre=centre, root=target.coordinates.root_at_mode(hessian))
        self.settled = False
        # How far the last round's gradients were from the normal's, along each coordinate: their
        # mean gap, as a share of the standard deviation of the normal's own.
        self.misfits = np.full(centre.size, np.inf)
        self._random = random
        self._plane: _Plane | None = None

    def improve(self, *, least_rounds: int, progress: bool | None) -> None:
        with progress_bar(_MOST_ROUNDS, "rounds", progress) as advance:
            for done in range(1, _MOST_ROUNDS + 1):
                self.settled = self._round(self.scores(_PAIRS)) < _SETTLED
                finished = self.settled and done >= least_rounds
                if advance:
                    advance(_MOST_ROUNDS if finished else done)
                if finished:
                    return

    def scores(self, pairs: int) -> Floats:
        """Fresh values of z: so many pairs, or more if the dimensions need them."""
        size = self.normal.centre.size
        return even_scores(max(pairs, int(_PAIRS_PER_HYPERPARAMETER * size)), size, self._random)

    def visit(self, scores: Floats, *, gradients: bool) -> Visit:
        points = self.normal.at(scores)
        guesses = self.target.rough_modes(points)
        if self._plane:
            guesses += self._plane.offset + (points - self._plane.point) @ self._plane.slopes
        return self.target.visit(points, guesses, gradients=gradients)

    def _round(self, scores: Floats) -> float:
        """Moves the normal, and returns the length of its step."""
        visit = self.visit(scores, gradients=True)
        residuals = visit.slopes @ self.normal.root + scores  # all 0 if the target is this normal
        solved = visit.solved
        if not solved.any():
            self.normal = Normal(centre=self.normal.centre, root=self.normal.root / 2)
            return np.inf
        inverse = np.linalg.inv(self.normal.root)
        gaps = np.abs(residuals[solved] @ inverse).mean(axis=0)
        self.misfits = gaps / np.linalg.norm(inverse, axis=0)
        lengths = np.linalg.norm(residuals[solved], axis=1, keepdims=True)
        longest = max(_LONGEST_RESIDUAL * float(np.median(lengths)), 1e-300)
        residuals[solved] *= longest / np.maximum(lengths, longest)
        residuals[~solved] = -scores[~solved]  # a point with no density pushes the normal away
        if solved.all():
            self._fit_plane(scores, visit.modes)

        # The scores have mean 0 and covariance I exactly, so this is the regression.
        slope = scores.T @ residuals / len(scores)
        missing = -(slope + slope.T) / 2
        diagonal = np.diag(np.diag(missing))
        change = _DIAGONAL_TRUST * diagonal + _OFF_DIAGONAL_TRUST * (missing - diagonal)
        precisions, axes = np.linalg.eigh(np.eye(len(change)) + change)
        shrink = (axes / np.sqrt(np.clip(precisions, *_PRECISION_RANGE))) @ axes.T
        step = np.clip(shrink @ shrink @ residuals.mean(axis=0), -_LONGEST_STEP, _LONGEST_STEP)
        self.normal = Normal(centre=self.normal.at(step), root=self.normal.root @ shrink)
        return float(np.sqrt(np.mean(step**2)))

    def _fit_plane(self, scores: Floats, modes: Floats) -> None:
        gaps = modes - self.target.rough_modes(self.normal.at(scores))
        self._plane = _Plane(
            point=self.normal.centre,
            offset=gaps.mean(axis=0),
            slopes=np.linalg.solve(self.normal.root.T, scores.T @ gaps / len(scores)),
        )


def even_scores(pairs: int, size: int, random: np.random.Generator) -> Floats:
    """Standard normal points in opposite pairs, whose covariance is exactly the identity.

    They are a Latin hypercube, whitened. There must be more pairs than dimensions.
    """
    strata = random.permuted(np.tile(np.arange(pairs), (size, 1)), axis=1).T
    sizes = scipy.special.ndtri(0.5 + (strata + 0.5) / (2 * pairs))
    half = sizes * random.choice([-1, 1], sizes.shape)
    left, _, right = np.linalg.svd(half, full_matrices=False)
    half = np.sqrt(pairs) * left @ right
    return np.vstack([half, -half])
