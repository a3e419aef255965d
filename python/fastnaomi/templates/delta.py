"""Standard errors of reported values by the delta method.

With H the latent Hessian and C the outer Hessian at the mode, a value g(x, theta) has variance

    g_x H^-1 g_x'  +  t C^-1 t',    where t = g_theta - g_x H^-1 f_(x theta).

t is the slope of g as theta moves and takes the latent mode with it.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg

from fastnaomi import _core
from fastnaomi.arrays import Floats
from fastnaomi.errors import InputError
from fastnaomi.inference.posterior import Posterior
from fastnaomi.objective import Objective
from fastnaomi.templates.inputs import element_names
from fastnaomi.templates.library import Run

_JACOBIAN_ENTRIES = 2**22  # held at a time
_STEP = 1e-4  # in standard deviations
_KINDS_THAT_MATTER = ("at_bound", "changed_branch", "unnormalised_field")  # of a fit's findings


def _covariance_root(hessian: Floats) -> Floats | None:
    """R such that R R' is the inverse of the outer Hessian, if that is positive definite."""
    if not len(hessian):  # SciPy 1.13 refuses an empty system
        return np.empty((0, 0))
    try:
        return linalg.solve_triangular(linalg.cholesky(hessian), np.eye(len(hessian)))
    except (linalg.LinAlgError, ValueError):
        return None


def _cross_derivatives(objective: Objective, x: Floats, theta: Floats, axes: Floats) -> Floats:
    """f_(x theta) times each column of `axes`, by central differences of the exact gradient."""
    result = np.empty((x.size, axes.shape[1]))
    for k, axis in enumerate(axes.T):
        step = _STEP / max(1.0, np.abs(axis).max())
        ahead, behind = (objective.gradient(x, theta + s * axis)[0] for s in (step, -step))
        result[:, k] = (ahead - behind) / (2 * step)
    return result


class _DeltaMethod:
    """The latent Hessian is factored only if a value depends on x."""

    def __init__(self, objective: Objective, post: Posterior, root: Floats) -> None:
        self._objective = objective
        self._x = post.latent_mode
        self._theta = post.hyper_mode
        self._point = np.concatenate([self._x, self._theta])
        self._axes = np.zeros((self._theta.size, len(root)))
        self._axes[[name not in post.settings.get("fixed", ()) for name in post.hyper_names]] = root

    @cached_property
    def _factor(self) -> _core.LatentFactor:
        try:
            return _core.LatentFactor(self._objective._density, self._point)
        except ValueError as error:
            raise InputError(
                f"sdreport needs a fit of this objective, but at this one's mode {error}"
            ) from None

    @cached_property
    def _mode_slopes(self) -> Floats:
        """How the latent mode moves along each axis of theta."""
        cross = _cross_derivatives(self._objective, self._x, self._theta, self._axes)
        return -self._factor.solve(cross.T).T

    def parameter_variances(self) -> Floats:
        """Of theta, then x."""
        hyper = (self._axes**2).sum(axis=1)
        if self._x.size == 0:
            return hyper
        return np.concatenate(
            [hyper, self._factor.variances() + (self._mode_slopes**2).sum(axis=1)]
        )

    def report_variances(self, run: Run, count: int) -> Floats:
        variances = np.zeros(count)
        chunk = max(1, _JACOBIAN_ENTRIES // self._point.size)
        for first in range(0, count, chunk):
            _, rows = run.replay(self._point, first, min(first + chunk, count))
            by_x = rows[:, : self._x.size]
            slopes = rows[:, self._x.size :] @ self._axes
            if by_x.any():
                slopes += by_x @ self._mode_slopes
                variances[first : first + chunk] = (by_x * self._factor.solve(by_x)).sum(axis=1)
            variances[first : first + chunk] += (slopes**2).sum(axis=1)
        return variances


def standard_errors(
    objective: Objective, post: Posterior, run: Run, point_names: list[str] | None
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and any reasons to doubt it. It covers the parameters if they are named."""
    names = [label for name, item in run.arrays() for label in element_names(name, item.shape)]
    count = len(names)
    estimates, _ = run.replay(np.concatenate([post.latent_mode, post.hyper_mode]))
    if point_names is not None:
        size = objective.latent_size
        names = point_names[size:] + point_names[:size] + names
        estimates = np.concatenate([post.hyper_mode, post.latent_mode, estimates])

    doubts = [finding.message for finding in post.findings if finding.kind in _KINDS_THAT_MATTER]
    if not (post.convergence.converged and post.convergence.gradient_small):
        doubts.append(
            "The fit did not converge, so these estimates and standard errors may be wrong."
        )
    root = _covariance_root(post.hyper_hessian)
    if root is None:
        doubts.append("the outer Hessian is not positive definite, so the standard errors are NaN")
        variances = np.full(len(names), np.nan)
    else:
        method = _DeltaMethod(objective, post, root)
        variances = method.report_variances(run, count)
        if point_names is not None:
            variances = np.concatenate([method.parameter_variances(), variances])
    return pd.DataFrame({"name": names, "estimate": estimates, "se": np.sqrt(variances)}), doubts
