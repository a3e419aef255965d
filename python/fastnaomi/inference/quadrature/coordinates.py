"""Coordinates y in which the hyperparameters' posterior is nearly normal, and the density there.

A log scale and a logit share have long tails wherever the data allow a scale of 0, or any share.
So a share's coordinate is its probit, and a scale is its value at the mode times sinh(softplus(y)),
as in the samplers: linear where it is small, logarithmic above, and with a soft wall at zero. If
there is a shelf, it gives the coordinate of the last hyperparameter.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.special only on its first use

from fastnaomi import _core
from fastnaomi.arrays import Floats
from fastnaomi.inference.quadrature.shelf import Shelf
from fastnaomi.objective import Objective

_WALL_WIDTH = 0.2  # of the softplus's bend
_LEAST_CURVATURE = 0.1  # of a first guess, along any direction in which the mode has none


@dataclass(frozen=True, kw_only=True)
class Mapped:
    """Rows of y as hyperparameters. Each hyperparameter depends only on its own coordinate."""

    thetas: Floats
    log_slopes: Floats  # log(d theta / dy)
    bends: Floats  # the derivatives of those


class Coordinates:
    def __init__(self, objective: Objective, mode: Floats, shelf: Shelf | None = None) -> None:
        kinds = objective._hyper_kinds
        self._mode = mode
        self._shelf = shelf
        self._scales = np.array([kind == _core.HyperKind.log_sd for kind in kinds], bool)
        self._shares = np.array([kind == _core.HyperKind.logit_share for kind in kinds], bool)

    def centre(self) -> Floats:
        """The coordinates of the mode, and of a shelf's middle."""
        y = self._mode.copy()
        y[self._scales] = _WALL_WIDTH * math.log(math.expm1(math.asinh(1) / _WALL_WIDTH))
        y[self._shares] = scipy.special.ndtri(scipy.special.expit(y[self._shares]))
        if self._shelf:
            y[-1] = 0
        return y

    def root_at_mode(self, hessian: Floats) -> Floats:
        """R, where R R' is the covariance of y that a Hessian by theta at the mode implies."""
        scales = np.sqrt(np.abs(np.diag(hessian)))
        scales[scales == 0] = 1
        curvatures, axes = np.linalg.eigh(hessian / np.outer(scales, scales))
        curvatures = np.where(curvatures > 1e-6, curvatures, _LEAST_CURVATURE)
        slopes = np.exp(self.to_theta(self.centre()[None]).log_slopes[0])
        inverse_root = (axes / np.sqrt(curvatures)) @ axes.T
        return inverse_root / (scales * slopes)[:, None]

    def to_theta(self, points: Floats) -> Mapped:
        thetas = points.copy()
        log_slopes = np.zeros_like(points)
        bends = np.zeros_like(points)
        for columns, part in (
            (self._scales, _log_scales(points[:, self._scales], self._mode[self._scales])),
            (self._shares, logit_shares(points[:, self._shares])),
        ):
            thetas[:, columns] = part.thetas
            log_slopes[:, columns] = part.log_slopes
            bends[:, columns] = part.bends
        if self._shelf:
            thetas[:, -1], slopes, curves = self._shelf.at(points[:, -1])
            log_slopes[:, -1] = np.log(slopes)
            bends[:, -1] = curves / slopes
        return Mapped(thetas=thetas, log_slopes=log_slopes, bends=bends)


def logit_shares(probits: Floats) -> Mapped:
    log_share = scipy.special.log_ndtr(probits)
    log_rest = scipy.special.log_ndtr(-probits)
    log_normal = -(probits**2 + math.log(2 * math.pi)) / 2
    return Mapped(
        thetas=log_share - log_rest,
        log_slopes=log_normal - log_share - log_rest,
        bends=np.exp(log_normal - log_rest) - np.exp(log_normal - log_share) - probits,
    )


def _log_scales(y: Floats, mode: Floats) -> Mapped:
    y = np.clip(y, -20, 100)  # far beyond any posterior, and short of overflow
    soft = _WALL_WIDTH * np.logaddexp(0, y / _WALL_WIDTH)
    soft_slope = scipy.special.expit(y / _WALL_WIDTH)
    return Mapped(
        thetas=mode + np.log(np.sinh(soft)),
        log_slopes=np.log(soft_slope / np.tanh(soft)),
        bends=(1 - soft_slope) / _WALL_WIDTH - 2 * soft_slope / np.sinh(2 * soft),
    )
