"""The quick check of observations finds just those that the sum over every draw finds."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from fastnaomi.naomi.predictive import check_observations, mixture_cdf


@pytest.mark.parametrize("spread", [0.02, 0.3, 2])
def test_the_same_rows_are_outside_with_the_same_tails(spread):
    random = np.random.default_rng(1)
    count = 1500
    sizes = np.exp(random.uniform(0, 8, count))
    shares = random.uniform(0.001, 0.999, count)
    observed = np.round(sizes * expit(logit(shares) + random.normal(size=count))).clip(0, sizes)
    kinds = random.choice(["prevalence", "anc_clients", "art_number"], count, p=[0.8, 0.1, 0.1])
    rows = pd.DataFrame({"kind": kinds, "y": observed, "m": sizes})
    skewed = random.exponential(size=(count, 100)) * random.choice([-1, 1], (count, 1))
    mean = expit(logit(shares)[:, None] + spread * skewed)
    mean[kinds != "prevalence"] *= sizes[kinds != "prevalence", None]
    mean[0, 0] = np.nan
    variance = mean * random.uniform(0.2, 5, mean.shape)

    checked = check_observations(SimpleNamespace(observations=rows), mean, variance)
    below, upto = mixture_cdf(rows, mean, variance)
    tails = np.minimum(upto, 1 - below)
    outside = ~(tails >= 0.025)
    assert 0.1 < outside.mean() < 0.9
    np.testing.assert_array_equal(checked["outside"], outside)
    np.testing.assert_array_equal(checked["tail"][outside], tails[outside])
    np.testing.assert_array_equal(checked["high"][outside], (1 - below < upto)[outside])
