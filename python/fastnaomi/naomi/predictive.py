"""Where each observation lies in its posterior predictive distribution."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtr

from fastnaomi._types import Floats

if TYPE_CHECKING:
    from fastnaomi.inference.posterior import Posterior
    from fastnaomi.naomi.model import Naomi

_BATCH_VALUES = 1 << 20


def predictive_cdf(model: Naomi, post: Posterior) -> tuple[pd.DataFrame, Floats, Floats]:
    """The observations, and the posterior predictive P(Y < y) and P(Y <= y) of each.

    A survey's effective counts are not whole numbers. The binomial distribution function is
    extended to them through the incomplete beta function, with P(Y < y) = P(Y <= y - 1).
    """
    rows = model.frame.observations
    normal = (rows["kind"] == "art_number").to_numpy()
    y, m = (rows[column].to_numpy(dtype=float)[:, None] for column in ("y", "m"))
    below, upto = np.zeros((2, len(rows)))
    for mean, variance in moments_in_batches(model, post):
        lower = ndtr((y[normal] - mean[normal]) / np.sqrt(variance[normal])).sum(axis=1)
        below[normal] += lower
        upto[normal] += lower
        below[~normal] += _binomial_cdf(y[~normal] - 1, m[~normal], mean[~normal]).sum(axis=1)
        upto[~normal] += _binomial_cdf(y[~normal], m[~normal], mean[~normal]).sum(axis=1)
    return rows.copy(), below / len(post.latent), upto / len(post.latent)


def moments_in_batches(model: Naomi, post: Posterior) -> Iterator[tuple[Floats, Floats]]:
    """`observation_moments` for a few draws at a time, to bound the memory."""
    step = max(1, _BATCH_VALUES // len(model.frame.observations))
    for start in range(0, len(post.latent), step):
        part = slice(start, start + step)
        yield model.observation_moments(post.latent[part], post.hyper[part])


def _binomial_cdf(y: Floats, m: Floats, probability: Floats) -> Floats:
    cdf = np.broadcast_to(y >= m, probability.shape).astype(float)
    inside = ((y > -1) & (y < m))[:, 0]
    cdf[inside] = betainc((m - y)[inside], y[inside] + 1, np.clip(1 - probability[inside], 0, 1))
    return cdf
