import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastnaomi
from countries import country
from fastnaomi import fit, hyper_marginals, latent_marginals
from toy_models import school_cdf, schools_grid, toy


@pytest.mark.parametrize("method", ["laplace", "simplified"])
def test_a_skewed_marginal(method):
    post = fit(toy("log_gamma", y=[2, 6]), "eb", fixed={"a": 0}, draws=2)
    found, exact = (
        latent_marginals(post, "x[0]", method=method, points=9)["x[0]"],
        stats.loggamma(2),
    )
    gaussian = latent_marginals(post, 0, method="gaussian")["x[0]"]
    at = np.linspace(-3, 2.5, 40)
    assert np.abs(found.cdf(at) - exact.cdf(at)).max() < 0.002
    assert np.abs(gaussian.cdf(at) - exact.cdf(at)).max() > 0.08
    assert_allclose(found.pdf(at), exact.pdf(at), atol=0.003)
    assert_allclose(found.quantile([0.1, 0.9]), exact.ppf([0.1, 0.9]), atol=0.01)
    assert (found.mean, found.sd) == pytest.approx((exact.mean(), exact.std()), abs=0.01)
    assert stats.kstest(found.draws(4000), exact.cdf).pvalue > 0.01


def test_the_other_values_are_integrated_out():
    """Given x[1], x[0] is Gaussian, so the Laplace marginal of x[1] is exact."""
    post = fit(toy("curved", y=[1.5, 0], se=[0.3, 1]), "eb", draws=2)
    found = latent_marginals(post, "x[1]", points=21)["x[1]"]
    exact = stats.norm.pdf(found.values) * stats.norm.pdf(1.5 - np.exp(found.values), 0, 1.09**0.5)
    assert_allclose(found.density, exact / np.trapezoid(exact, found.values), atol=0.003)


@pytest.mark.parametrize("method", ["laplace", "simplified", "gaussian"])
def test_marginals_mix_over_the_grid(method):
    post = fit(toy("schools"), "aghq", k=15, draws=2)
    at = np.linspace(-1, 5, 30)
    found = latent_marginals(post, ["x"], method=method, points=15)["x[7]"]
    assert np.abs(found.cdf(at) - school_cdf(7, at)).max() < 0.01


def test_naomis_marginals_are_nearer_the_sampler_than_the_gaussian():
    model = country(3)
    mode = fit(model, "eb", draws=2)
    held = dict(zip(mode.hyper_names, mode.hyper_mode, strict=True))
    draws = fit(model, "exact", fixed=held, target_ess=4000).latent
    distances = {
        method: max(
            stats.kstest(column, marginal.cdf).statistic
            for column, marginal in zip(
                draws.T, latent_marginals(mode, method=method).values(), strict=True
            )
        )
        for method in ("laplace", "gaussian")
    }
    assert distances["laplace"] < 0.03 < distances["gaussian"]


def test_hyperparameter_marginals_need_no_grid():
    a, b, weights, _ = schools_grid()
    found = hyper_marginals(fit(toy("schools"), "eb", draws=2))
    for name, values, mass in (("a", a[:, 0], weights.sum(1)), ("b", b[0], weights.sum(0))):
        edges = values + (values[1] - values[0]) / 2
        assert np.abs(found[name].cdf(edges) - mass.cumsum()).max() < 0.02


def test_a_hyperparameter_without_a_block_has_its_prior():
    found = hyper_marginals(fit(country(3), "eb", draws=2), "log_sigma_rho_xa")["log_sigma_rho_xa"]
    at = np.linspace(-5, 1, 30)
    assert np.abs(found.cdf(at) - stats.halfnorm(0, 0.5).cdf(np.exp(at))).max() < 0.01


def test_unknown_names_are_errors():
    post = fit(toy("schools"), "eb", draws=2)
    with pytest.raises(fastnaomi.InputError, match="no latent block 'u'"):
        latent_marginals(post, "u")
    with pytest.raises(fastnaomi.InputError, match="points must be"):
        latent_marginals(post, points=3)
    with pytest.raises(fastnaomi.InputError, match="no free hyperparameter"):
        hyper_marginals(post, "c")
