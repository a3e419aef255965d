"""What the samplers learn in warm-up, from all their chains together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fastnaomi._types import Floats

_KINDS = ("real", "log_sd", "logit_share")  # in the order of HyperMetric::Kind
_METRIC_AT = (0.25, 0.5, 0.75)  # shares of warm-up; after the last only step sizes change


class StepSize:
    """Moves towards the step with a given mean acceptance, and ends on its recent average."""

    def __init__(self, acceptance: float) -> None:
        self.value, self._goal = 0.1, acceptance
        self._late: list[float] = []

    def update(self, acceptance: float, progress: float) -> None:
        settled = progress > _METRIC_AT[-1]
        self.value *= float(np.exp((0.7 if settled else 1.5) * (acceptance - self._goal)))
        if settled:
            self._late.append(self.value)
        if progress >= 1:
            self.value = float(np.exp(np.mean(np.log(self._late))))


class Geometry:
    """The coordinates that chains move in. The core reads its attributes; see mcmc/walker.hpp."""

    def __init__(
        self, kinds: Sequence[str], mode: Floats, covariance: Floats, stiffness: float
    ) -> None:
        self.kinds = [_KINDS.index(kind) for kind in kinds]
        self.mode, self.stiffness, self.learn = mode, stiffness, True
        slopes = (self._natural(mode + 1e-4) - self._natural(mode - 1e-4)) / 2e-4
        self._first = covariance * np.outer(slopes, slopes)
        self.root = self._root(self._first)
        self._due = list(_METRIC_AT)
        self._draws: list[Floats] = []

    def update(self, hyper: Floats, progress: float) -> None:
        if progress > 0.1:
            self._draws.extend(self._natural(hyper))
        if self._due and progress >= self._due[0]:
            self._due = [share for share in self._due if share > progress]
            self.learn = bool(self._due)
            draws = np.vstack(self._draws)
            centred = draws - draws.mean(axis=0)
            # Few draws give noisy correlations, so those are held back more than the variances.
            variances = np.sum(centred**2, axis=0) + 10 * np.diag(self._first)
            pooled = centred.T @ centred + 8 * draws.shape[1] * self._first
            rescale = np.sqrt(variances / (len(draws) + 10) / np.diag(pooled))
            self.root = self._root(pooled * np.outer(rescale, rescale))

    def _root(self, covariance: Floats) -> Floats:
        """Reflection turns a correlation around, so only unbounded parameters keep theirs."""
        real = np.array(self.kinds) == 0
        kept = np.outer(real, real) | np.eye(real.size, dtype=bool)
        return np.linalg.cholesky(covariance * kept).astype(float)

    def _natural(self, theta: Floats) -> Floats:
        ratio, root_odds = np.exp(np.clip([theta - self.mode, theta / 2], -300, 300))
        scales = [theta, np.arcsinh(ratio), np.arctan(root_odds)]
        return np.choose(np.array(self.kinds, int), scales)
