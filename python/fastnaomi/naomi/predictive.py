"""Where each observation lies in its posterior predictive distribution."""

from __future__ import annotations

import weakref
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy  # which loads scipy.special only on its first use
from scipy import sparse

from fastnaomi.arrays import Floats, Ints

if TYPE_CHECKING:
    from fastnaomi.inference.posterior import Posterior
    from fastnaomi.naomi.frame import Frame
    from fastnaomi.naomi.process import NaomiProcess

COUNT_KINDS = ("art_number", "anc_clients")  # every other kind of observation is a share

_BATCH_VALUES = 1 << 20
_CHECK_VALUES = 1_000_000
_CHECK_DRAWS = (100, 400)  # enough to place an observation among the model's predictions
_ENOUGH_DRAWS = 100  # the sampling error of an observation outweighs that of the draws
_LEAST_TAIL = 0.025  # of an observation that is inside its range

_CHECKED: dict[int, pd.DataFrame] = {}  # by the identity of the posterior


def predictive_cdf(model: NaomiProcess, post: Posterior) -> tuple[pd.DataFrame, Floats, Floats]:
    """The observations, and the posterior predictive P(Y < y) and P(Y <= y) of each.

    A survey's effective counts are not whole numbers. The binomial distribution function is
    extended to them through the incomplete beta function, with P(Y < y) = P(Y <= y - 1).
    """
    rows = model.frame.observations
    total = np.zeros((2, len(rows)))
    step = max(1, _BATCH_VALUES // len(rows))
    for start in range(0, len(post.latent), step):
        latent, hyper = post.latent[start : start + step], post.hyper[start : start + step]
        total += len(latent) * mixture_cdf(rows, *model.observation_moments(latent, hyper))
    below, upto = np.minimum(total / len(post.latent), 1)
    return rows.copy(), below, upto


def mixture_cdf(rows: pd.DataFrame, mean: Floats, variance: Floats) -> Floats:
    """P(Y < y) and P(Y <= y) as two rows, averaged over draws of `observation_moments`."""
    normal = (rows["kind"] == "art_number").to_numpy()
    poisson = (rows["kind"] == "anc_clients").to_numpy()
    share = ~(normal | poisson)
    y, m = (rows[column].to_numpy(dtype=float)[:, None] for column in ("y", "m"))
    cdf = np.empty((2, len(rows)))
    with np.errstate(divide="ignore", invalid="ignore"):  # a wild draw can have no variance
        cdf[:, normal] = scipy.special.ndtr(
            (y[normal] - mean[normal]) / np.sqrt(variance[normal])
        ).mean(axis=1)
    cdf[:, poisson] = _poisson_cdf(y[poisson], mean[poisson])
    cdf[:, share] = _binomial_cdf(y[share], m[share], np.clip(mean[share], 0, 1))
    return cdf


def thinned(post: Posterior) -> Posterior:
    """Evenly spaced draws, for setting data beside estimates: fewer in a large country."""
    count = len(post.latent)
    enough = np.clip(_CHECK_VALUES // len(post.model.frame.observations), *_CHECK_DRAWS)
    keep = np.linspace(0, count - 1, min(count, enough)).astype(int)
    return replace(post, latent=post.latent[keep], hyper=post.hyper[keep])


def for_checking(post: Posterior) -> Posterior:
    """Just those of the `thinned` draws that `check_observations` would use."""
    few = thinned(post)
    step = max(1, len(few.latent) // _ENOUGH_DRAWS)
    return replace(few, latent=few.latent[::step].copy(), hyper=few.hyper[::step].copy())


def checked_observations(post: Posterior) -> pd.DataFrame:
    """`check_observations` for a fit, worked out once for its verdict and its report."""
    if id(post) not in _CHECKED:
        few = for_checking(post)
        moments = post.model.observation_moments(few.latent, few.hyper)
        _CHECKED[id(post)] = check_observations(post.model.frame, *moments)
        weakref.finalize(post, _CHECKED.pop, id(post), None)
    return _CHECKED[id(post)].copy(deep=False)


def check_observations(frame: Frame, mean: Floats, variance: Floats) -> pd.DataFrame:
    """The observations, and whether each is `outside` its 95% predictive range.

    Those that are also have the chance, `tail`, of one as far out on their side, and are `high` or
    not. For the rest, these two columns are rough.
    """
    rows = frame.observations
    step = max(1, mean.shape[1] // _ENOUGH_DRAWS)
    mean, variance = mean[:, ::step], variance[:, ::step]
    # Either tail of a share is at least as heavy in half of the draws as it is at their median. So
    # that one value shows most shares to be inside, which saves the slow sum over the draws.
    below, upto = mixture_cdf(rows, np.median(mean, axis=1, keepdims=True), variance[:, :1])
    is_share = ~rows["kind"].isin(COUNT_KINDS).to_numpy()
    unsure = ~(is_share & (np.minimum(upto, 1 - below) / 2 >= _LEAST_TAIL))
    below[unsure], upto[unsure] = mixture_cdf(rows[unsure], mean[unsure], variance[unsure])
    tail = np.minimum(upto, 1 - below)
    return rows.assign(tail=tail, high=1 - below < upto, outside=~(tail >= _LEAST_TAIL))


def pooling_matrix(rows: pd.DataFrame, *, row: Ints, group: Ints) -> sparse.csr_array:
    """Groups by observations: it adds up counts, and averages shares by their sample sizes.

    Observation `row[i]` belongs to `group[i]`. A group's observations are all of one kind.
    """
    count = rows["kind"].isin(COUNT_KINDS).to_numpy()[row]
    size = rows["m"].to_numpy()[row]
    weights = np.ones(len(row))
    weights[~count] = size[~count] / np.bincount(group, size)[group[~count]]
    return sparse.csr_array((weights, (group, row)), shape=(group.max() + 1, len(rows)))


def _poisson_cdf(y: Floats, mean: Floats) -> tuple[Floats, Floats]:
    below = np.where(y >= 1, scipy.special.pdtr(np.maximum(y - 1, 0), mean), 0)
    return below.mean(axis=1), scipy.special.pdtr(y, mean).mean(axis=1)


def _binomial_cdf(y: Floats, m: Floats, probability: Floats) -> tuple[Floats, Floats]:
    """The incomplete beta function is slow, so P(Y <= y) is P(Y < y) plus the one term."""
    below, some = np.zeros(len(y)), y[:, 0] > 0
    below[some] = scipy.special.betainc((m - y + 1)[some], y[some], 1 - probability[some]).mean(
        axis=1
    )
    ways = (
        scipy.special.gammaln(m + 1)
        - scipy.special.gammaln(y + 1)
        - scipy.special.gammaln(m - y + 1)
    )
    at = np.exp(
        ways + scipy.special.xlogy(y, probability) + scipy.special.xlog1py(m - y, -probability)
    ).mean(axis=1)
    return below, np.minimum(below + at, 1)
