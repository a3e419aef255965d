"""The Laplace approximation as a log density of the coordinates y, at scattered points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastnaomi.arrays import Bools, Floats, Ints
from fastnaomi.inference.nodes import solve_from_guesses
from fastnaomi.inference.quadrature.coordinates import Coordinates
from fastnaomi.inference.quadrature.shelf import Shelf
from fastnaomi.objective import Laplace, Objective


@dataclass(frozen=True, kw_only=True)
class Visit:
    """What was found at some points, one to a row."""

    thetas: Floats
    modes: Floats
    log_density: Floats  # NaN where the node failed
    slopes: Floats  # its gradient by y; no columns unless that was asked for

    @property
    def solved(self) -> Bools:
        return np.isfinite(self.log_density + self.slopes.sum(axis=1))

    def pick(self, rows: Bools | Ints) -> Visit:
        return Visit(
            thetas=self.thetas[rows],
            modes=self.modes[rows],
            log_density=self.log_density[rows],
            slopes=self.slopes[rows],
        )

    def where(self, rows: Bools, other: Visit) -> Visit:
        """This visit in the chosen rows, and the other in the rest."""
        return Visit(
            thetas=np.where(rows[:, None], self.thetas, other.thetas),
            modes=np.where(rows[:, None], self.modes, other.modes),
            log_density=np.where(rows, self.log_density, other.log_density),
            slopes=np.where(rows[:, None], self.slopes, other.slopes),
        )


class Target:
    def __init__(
        self, objective: Objective, centre: Laplace, threads: int, shelf: Shelf | None = None
    ) -> None:
        self.coordinates = Coordinates(objective, centre.theta, shelf)
        self._shelf = shelf
        self._objective = objective
        self._centre = centre
        self._threads = threads

    def rough_modes(self, points: Floats) -> Floats:
        """What is known of the latent mode at each point before any has been visited."""
        if self._shelf:
            return self._shelf.modes_at(self._shelf.at(points[:, -1])[0])
        return np.tile(self._centre.mode, (len(points), 1))

    def visit(self, points: Floats, guesses: Floats, *, gradients: bool) -> Visit:
        """`guesses` has a guess of the latent mode at each point."""
        mapped = self.coordinates.to_theta(points)
        nodes = solve_from_guesses(
            self._objective,
            mapped.thetas,
            guesses,
            centre=self._centre,
            gradients=gradients,
            threads=self._threads,
        )
        slopes = np.empty((len(points), 0))
        if gradients:
            slopes = mapped.bends - nodes.gradients * np.exp(mapped.log_slopes)
        return Visit(
            thetas=mapped.thetas,
            modes=nodes.modes,
            log_density=mapped.log_slopes.sum(axis=1) - nodes.values,
            slopes=slopes,
        )
