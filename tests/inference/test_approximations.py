"""`fit` by the approximate methods, on models whose answers are known."""

import _thread
import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import fastnaomi
from countries import country
from fastnaomi import fit
from fastnaomi.inference.nodes import solve_nodes
from toy_models import SCHOOL_SE, SCHOOL_Y, schools_grid, schools_log_density, toy


def test_laplace_is_exact_on_a_gaussian_model():
    objective = toy("schools")
    for theta in np.random.default_rng(0).normal(size=(5, 2)):
        found = objective.laplace(theta)
        assert -found.value == pytest.approx(schools_log_density(*theta), abs=1e-10)
        slopes = [
            (schools_log_density(*theta - h) - schools_log_density(*theta + h)) / 2e-6
            for h in 1e-6 * np.eye(2)
        ]
        assert_allclose(found.gradient, slopes, atol=1e-7)


def test_aghq_finds_the_evidence_and_the_moments():
    a, b, weights, log_evidence = schools_grid()
    post = fit(toy("schools"), "aghq", k=31, draws=20_000, refine=False)
    assert post.log_evidence == pytest.approx(log_evidence, abs=1e-3)
    assert_allclose(post.hyper.mean(axis=0), [np.sum(weights * a), np.sum(weights * b)], atol=0.02)


def test_draws_at_fixed_hyperparameters_are_the_conditional_gaussian():
    post = fit(toy("schools"), "eb", draws=20_000, fixed={"a": 1, "b": 0})
    variance = 1 / (1 + SCHOOL_SE**-2)
    assert_allclose(post.latent.mean(axis=0), variance * (1 + SCHOOL_Y / SCHOOL_SE**2), atol=0.03)
    assert_allclose(np.cov(post.latent.T), np.diag(variance), atol=0.03)
    assert np.all(post.hyper == [1, 0])


def test_naomis_draws_have_the_inverse_hessian_as_covariance():
    objective = country(3).objective
    post = fit(objective, "eb", draws=4000, mean_correction=False)
    root = np.linalg.cholesky(objective.hessian(post.latent_mode, post.hyper_mode).toarray())
    noise = (post.latent - post.latent_mode) @ root
    assert np.abs(noise.T @ noise / 4000 - np.eye(len(root))).max() < 0.1
    density = np.log(np.diag(root)).sum() - np.sum(noise**2 + np.log(2 * np.pi), axis=1) / 2
    assert_allclose(post.log_proposal, density, atol=1e-6)


def test_the_mean_correction_recovers_a_skewed_mean():
    objective, options = toy("log_gamma", y=[3] * 8), {"draws": 10_000, "fixed": {"a": 0}}
    plain = fit(objective, "eb", mean_correction=False, **options).latent.mean()
    corrected = fit(objective, "eb", **options).latent.mean()
    assert plain == pytest.approx(np.log(3), abs=0.007)
    assert corrected == pytest.approx(np.log(3) - 1 / 6, abs=0.007)
    assert corrected == pytest.approx(special.digamma(3), abs=0.015)


def test_refinement_brings_draws_back_to_a_curved_ridge():
    objective = toy("curved", y=[1.5, 0], se=[0.1, 1])
    spreads = {}
    for refine in (False, True):
        x = fit(objective, "eb", draws=4000, refine=refine).latent
        spreads[refine] = np.subtract(*np.quantile(x[:, 0] + np.exp(x[:, 1]), [0.84, 0.16])) / 2
    assert spreads[False] > 0.2
    assert spreads[True] == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("method", ["eb", "pca-aghq"])
def test_the_same_seed_gives_the_same_draws_on_any_threads(method):
    options = {"draws": 100} | ({"s": 4} if method == "pca-aghq" else {})
    one, two = (fit(country(), method, seed=7, threads=n, **options) for n in (1, 2))
    assert_array_equal(one.latent, two.latent)
    assert_array_equal(one.hyper, two.hyper)
    assert not np.array_equal(one.latent, fit(country(), method, seed=8, **options).latent)
    assert_array_equal(one.latent, fit(country(), method, **one.settings).latent)


def test_nodes_agree_with_separate_solves():
    objective = country().objective
    grid = fit(objective, s=4, draws=2).grid
    for node in np.random.default_rng(0).choice(81, 10):
        expected = objective.laplace(grid.nodes[node]).value
        assert -grid.log_density[node] == pytest.approx(expected, abs=1e-5)


def test_the_search_backs_off_and_failed_nodes_are_reported():
    """The first step leaves the model's domain, as does a third of the grid."""
    with pytest.warns(fastnaomi.FastnaomiWarning, match=r"3 of 9 .*not finite.* 16\.7%"):
        post = fit(toy("well", y=[0.9], se=[0.6]), "aghq", start={"b": -0.05}, draws=50)
    assert post.convergence.ok
    assert post.hyper_mode[1] == pytest.approx(0.609, abs=0.001)
    assert post.grid.weights[post.grid.failed].sum() == 0 and post.hyper[:, 1].max() < 0.9


def test_a_model_with_no_mode_is_an_error_with_its_cause():
    with pytest.raises(fastnaomi.InnerSolveError, match="starting hyperparameters") as raised:
        fit(toy("saddle"), "eb")
    assert raised.value.cause == "indefinite"


@pytest.mark.parametrize("method", ["eb", "pca-aghq"])
def test_a_flat_direction_is_named(method):
    with pytest.warns(fastnaomi.FastnaomiWarning) as warned:
        post = fit(toy("unidentified"), method, draws=10)
    assert post.convergence.converged and not post.convergence.hessian_positive
    assert post.convergence.flat_parameters == ("a", "b")
    assert post.log_evidence is None
    assert [str(w.message) for w in warned] == list(post.warnings)


def test_running_out_of_iterations_keeps_the_result():
    with pytest.warns(fastnaomi.FastnaomiWarning) as warned:
        post = fit(country(), "eb", max_iterations=2, draws=10)
    assert "limit of 2 iterations" in str(warned[0].message)
    assert not post.convergence.converged and not post.convergence.gradient_small
    assert np.isfinite(post.latent).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "aghq"}, "282,429,536,481 nodes"),
        ({"method": "pca_aghq"}, "did you mean 'pca-aghq'"),
        ({"method": "eb", "s": 2}, "s applies to pca-aghq"),
        ({"s": 25}, "s must be a whole number from 0 to 24"),
        ({"s": 2, "levels": [3]}, "only one of"),
        ({"draws": 10**6}, "draws must be"),
        ({"threads": 0}, "threads must be"),
        ({"seed": -1}, "seed must be"),
        ({"fixed": {"log_betaT": np.nan}}, "log_betaT"),
        ({"method": "exact", "time_budget": 0}, "time_budget must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(fastnaomi.InputError, match=message):
        fit(country(), **options)


def test_an_interrupt_stops_the_nodes_early(capsys):
    objective = country().objective
    centre = objective.laplace(objective.hyper_start)
    thetas = centre.theta + np.random.default_rng(0).normal(0, 0.3, (50_000, 24))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        threading.Timer(0.5, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            solve_nodes(objective, thetas, centre, threads=2, progress=True)
    finally:
        signal.signal(signal.SIGINT, earlier)
    shown = capsys.readouterr().err
    assert "/50000" in shown and "50000/50000" not in shown
