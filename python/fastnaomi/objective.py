"""A model's joint density and its Laplace approximation."""

from __future__ import annotations

import copy
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fastnaomi import _core
from fastnaomi.arguments import finite_vector, known_name
from fastnaomi.arrays import Floats
from fastnaomi.errors import InnerSolveError, InputError

INNER_TOLERANCE = 1e-8  # of a search for the latent mode, in posterior standard deviations

FAILURE_REASONS = {
    _core.SolveStatus.not_finite: (
        "the objective or its derivatives are not finite at the starting values"
    ),
    _core.SolveStatus.indefinite: (
        "the latent Hessian is not positive definite where the search ended"
    ),
    _core.SolveStatus.stalled: ("no step along the Newton direction lowers the objective"),
    _core.SolveStatus.iterations: ("the Newton search ran out of iterations"),
}


@dataclass(frozen=True, eq=False)
class Laplace:
    """The Laplace approximation at `theta`. `value` is -log p(theta, y)."""

    theta: Floats
    value: float
    gradient: Floats  # empty if it was not asked for
    mode: Floats = field(repr=False)
    _objective: Objective = field(repr=False)

    @cached_property
    def precision(self) -> sparse.csc_array:
        """The latent Hessian at the mode."""
        return self._objective.hessian(self.mode, self.theta)


class Objective:
    """The negative log joint density f(x, theta) of data, latent values and hyperparameters.

    Models make these; the constructor is not public. An objective pickles, and threads may share
    it. No result depends on what was called before.
    """

    def __init__(
        self,
        build: Callable[..., _core.Density],
        args: tuple[Any, ...],
        *,
        latent_blocks: Mapping[str, int],
        hyper_names: Sequence[str],
        latent_start: ArrayLike | None = None,
        hyper_start: ArrayLike | None = None,
        hyper_kinds: Sequence[str] | None = None,
        continuation: bool = False,
    ) -> None:
        self._build, self._args = build, args
        self.latent_blocks = dict(latent_blocks)
        self.hyper_names = tuple(hyper_names)
        self.latent_size = sum(self.latent_blocks.values())
        count = len(self.hyper_names)
        self.latent_start = self._latent(
            np.zeros(self.latent_size) if latent_start is None else latent_start
        )
        self.hyper_start = self._hyper(np.zeros(count) if hyper_start is None else hyper_start)
        self._hyper_kinds = tuple(_hyper_kind(name) for name in hyper_kinds or ["real"] * count)
        self._continuation = continuation
        self._connect()

    def value(self, x: ArrayLike, theta: ArrayLike) -> float:
        """f(x, theta). It is NaN where the model is undefined."""
        return float(self._call(self._workspace.value, x, theta))

    def gradient(self, x: ArrayLike, theta: ArrayLike) -> tuple[Floats, Floats]:
        """The derivatives of f by x and by theta."""
        slope = self._call(self._workspace.gradient, x, theta)
        return slope[: self.latent_size], slope[self.latent_size :]

    def hessian(self, x: ArrayLike, theta: ArrayLike) -> sparse.csc_array:
        """The second derivatives of f by x, as a whole symmetric matrix."""
        entries = self._call(self._workspace.hessian, x, theta)
        # Copying a checked matrix skips scipy's checks, which cost a fifth of the Hessian.
        matrix = copy.copy(self._hessian_pattern)
        matrix.data = entries
        matrix.indices, matrix.indptr = matrix.indices.copy(), matrix.indptr.copy()
        return matrix

    def laplace(
        self, theta: ArrayLike, start: ArrayLike | None = None, gradient: bool = True
    ) -> Laplace:
        """Integrate x out by the Laplace approximation, searching for its mode from `start`.

        Raises InnerSolveError if there is no mode to be found.
        """
        theta = self._hyper(theta)
        start = self._cold_start if start is None else self._latent(start, "start")
        solution = self._workspace.laplace(
            start=start, theta=theta, with_gradient=gradient, reuse_factor=False
        )
        return self._solved(theta, solution)

    @cached_property
    def _cold_start(self) -> Floats:
        """Where a search for the latent mode begins if the caller does not say.

        Under wide priors f can have several local minima, and a search from far away may end in
        a poor one. With `continuation` it begins at the mode for the moderate `hyper_start`.
        """
        if self._continuation:
            with suppress(InnerSolveError):
                return self.laplace(self.hyper_start, self.latent_start, gradient=False).mode
        return self.latent_start

    def _follower(self) -> Callable[..., Laplace]:
        """`laplace` for one search on one thread. Each call starts from the last one's factor.

        Its `tolerance` is how near it must get to the latent mode.
        """
        workspace = _core.Workspace(self._density)

        def laplace(theta: Floats, start: Floats, tolerance: float = INNER_TOLERANCE) -> Laplace:
            theta = self._hyper(theta)
            solution = workspace.laplace(
                start=start, theta=theta, with_gradient=True, reuse_factor=True, tolerance=tolerance
            )
            return self._solved(theta, solution)

        return laplace

    def _solved(self, theta: Floats, solution: _core.LaplaceSolution) -> Laplace:
        status = solution.status
        if status == _core.SolveStatus.converged:
            if np.isfinite(solution.value + solution.gradient.sum()):
                return Laplace(
                    theta=theta,
                    value=solution.value,
                    gradient=solution.gradient,
                    mode=solution.mode,
                    _objective=self,
                )
            status = _core.SolveStatus.not_finite
        reason = FAILURE_REASONS[status] + self._likely_causes(status.name)
        raise InnerSolveError(f"no latent mode was found: {reason}", status.name)

    def _likely_causes(self, cause: str) -> str:
        """What the model knows of a failed search for the latent mode, to append to the error."""
        return self._args[0]._likely_causes(cause) if self._build is _fixed_density else ""

    def _doubts_at(self, points: Sequence[Floats]) -> dict[str, str]:
        """The model's own reasons, by kind, to doubt a fit with this mode and these draws."""
        if self._build is not _fixed_density:
            return {}
        whole, theta, free = self._args
        widened = np.tile(np.concatenate([self.latent_start, theta]), (len(points), 1))
        widened[:, [*range(self.latent_size), *(self.latent_size + k for k in free)]] = points
        return whole._doubts_at(list(widened))

    def fix(self, values: Mapping[str, float]) -> Objective:
        """The same objective, with the named hyperparameters held at the given values."""
        theta = self._hyper_with(values, "fixed")
        free = [k for k, name in enumerate(self.hyper_names) if name not in values]
        return Objective(
            _fixed_density,
            (self, theta, free),
            latent_blocks=self.latent_blocks,
            hyper_names=[self.hyper_names[k] for k in free],
            latent_start=self.latent_start,
            hyper_start=theta[free],
            hyper_kinds=[self._hyper_kinds[k].name for k in free],
            continuation=self._continuation,
        )

    def _hyper_with(self, values: Mapping[str, float], argument: str) -> Floats:
        """The starting hyperparameters, with some replaced by name."""
        if not isinstance(values, Mapping):
            raise InputError(f"{argument} must map hyperparameter names to values")
        theta: list[Any] = list(self.hyper_start)
        for name, value in values.items():
            theta[known_name(name, self.hyper_names, "hyperparameter")] = value
        return finite_vector(theta, len(theta), argument, self.hyper_names)

    def _latent(self, x: ArrayLike, argument: str = "x") -> Floats:
        return finite_vector(x, self.latent_size, argument)

    def _hyper(self, theta: ArrayLike) -> Floats:
        return finite_vector(theta, len(self.hyper_names), "theta", self.hyper_names)

    def _call(self, method: Callable[..., Any], x: ArrayLike, theta: ArrayLike) -> Any:
        try:
            return method(x, theta)
        except (TypeError, ValueError):
            pass  # The core checks quickly; the checks below say what is wrong.
        return method(self._latent(x), self._hyper(theta))

    @property
    def _workspace(self) -> _core.Workspace:
        try:
            return self._local.workspace
        except AttributeError:
            self._local.workspace = _core.Workspace(self._density)
            return self._local.workspace

    @cached_property
    def _hessian_pattern(self) -> sparse.csc_array:
        pattern = self._workspace.hessian_pattern()
        shape = (self.latent_size, self.latent_size)
        zeros = np.zeros(pattern.rows.size)
        return sparse.csc_array((zeros, pattern.rows, pattern.column_starts), shape=shape)

    def _connect(self) -> None:
        self._density = self._build(*self._args)
        self._local = threading.local()

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("_density", "_local", "_hessian_pattern")
        return {name: value for name, value in vars(self).items() if name not in rebuilt}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._connect()

    def __repr__(self) -> str:
        return (
            f"<Objective of {self.latent_size} latent values "
            f"and {len(self.hyper_names)} hyperparameters>"
        )


def objective_of(model: Any) -> Objective:
    objective = model if isinstance(model, Objective) else getattr(model, "objective", None)
    if not isinstance(objective, Objective):
        raise InputError(f"expected a model or an objective, not {type(model).__name__}")
    return objective


def _hyper_kind(name: str) -> _core.HyperKind:
    kinds = _core.HyperKind.__members__
    known_name(name, list(kinds), "kind of hyperparameter")
    return kinds[name]


def _fixed_density(objective: Objective, theta: Floats, free: list[int]) -> _core.Density:
    return objective._density.fix(values=theta.tolist(), free=free)
