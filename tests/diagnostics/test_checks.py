from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fastnaomi.diagnostics import contraction, coverage, psis
from fastnaomi.errors import InputError


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.9])
def test_khat_is_the_tail_index_of_pareto_ratios(shape):
    # The opposite sign would see a bounded tail, and give a negative index.
    uniform = (np.arange(40000) + 0.5) / 40000
    assert psis(-shape * np.log(uniform)).khat == pytest.approx(shape, abs=0.02)


def test_khat_at_its_extremes():
    noise = np.random.default_rng(1).normal(size=1000)
    exact = psis(3000 + 1e-11 * noise)
    assert exact.khat == -np.inf
    assert exact.ess == pytest.approx(1000)
    for sd in (100, 1e4):
        hopeless = psis(sd * noise)
        assert hopeless.khat > 5
        assert hopeless.ess < 1.1


def test_psis_of_a_fit_divides_the_joint_by_the_proposal_without_fixed_values(make_posterior):
    post = make_posterior(sd=0.9, settings={"fixed": {"t": 0.0}})
    free = np.column_stack([post.latent, post.hyper[:, 1]])
    objective = SimpleNamespace(value=lambda x, theta: (x @ x + theta @ theta) / 2)
    post = replace(post, objective=objective, log_proposal=stats.norm(0, 0.9).logpdf(free).sum(1))
    found = psis(post)
    assert np.exp(found.log_ratios).mean() == pytest.approx((2 * np.pi) ** 3, rel=0.03)
    assert found.khat < 0.5


def test_psis_refuses_what_it_cannot_judge(make_posterior):
    with pytest.raises(InputError, match="refine=False"):
        psis(make_posterior())
    with pytest.raises(InputError, match="at least 25"):
        psis(np.zeros(10))
    with pytest.raises(InputError, match="NaN"):
        psis(np.full(100, np.nan))


def test_contraction_is_one_less_the_ratio_of_variances(make_posterior):
    prior = make_posterior(sd=2.0, draws=20000, seed=2)
    model = SimpleNamespace(prior_draws=lambda draws, seed: (prior.latent, prior.hyper))
    post = make_posterior(0.1, np.array([2, 2, 1, 1, 1, 0.2, 0]), draws=20000, model=model)
    table = contraction(post)
    np.testing.assert_allclose(
        table["contraction"], [0, 0, 0.75, 0.75, 0.75, 0.99, np.nan], atol=0.04
    )
    assert list(table["name"]) == ["a[0]", "a[1]", "b[0]", "b[1]", "b[2]", "t", "u"]
    bare = replace(post, model=None)
    pd.testing.assert_frame_equal(contraction(bare, prior=(prior.latent, prior.hyper)), table)
    with pytest.raises(InputError, match="pass prior="):
        contraction(bare)
    with pytest.raises(InputError, match="5 latent values"):
        contraction(bare, prior=(prior.hyper, prior.latent))


@pytest.mark.parametrize(("rate", "uniform"), [(0.7, True), (0.9, False)])
def test_pit_of_small_counts_is_uniform_only_under_the_true_law(make_posterior, rate, uniform):
    y = np.random.default_rng(5).poisson(0.7, 5000)
    law = stats.poisson(rate)
    predictive = (pd.DataFrame({"y": y}), law.cdf(y - 1), law.cdf(y))
    table = coverage(make_posterior(), predictive=predictive)
    assert (stats.kstest(table["pit"], "uniform").pvalue > 0.01) == uniform


def test_coverage_refuses_what_is_not_a_distribution_function(make_posterior):
    rows = pd.DataFrame({"y": [1, 2]})
    with pytest.raises(InputError, match="row 1"):
        coverage(make_posterior(), predictive=(rows, [0.1, 0.6], [0.2, 0.5]))
    with pytest.raises(InputError, match="each of its 2 rows"):
        coverage(make_posterior(), predictive=(rows, [0.1], [0.2]))
