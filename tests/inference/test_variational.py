"""`variational` and its parts, against closed forms and differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastnaomi
from countries import country
from fastnaomi import fit
from fastnaomi.inference.mode.outer import find_mode
from fastnaomi.inference.quadrature.node_chains import sample_nodes
from fastnaomi.inference.quadrature.normal_fit import NormalFit, even_scores
from fastnaomi.inference.quadrature.target import Target
from toy_models import schools_grid, toy


def schools_moments():
    a, b, weights, _ = schools_grid()
    means = np.array([np.sum(weights * part) for part in (a, b)])
    return means, np.sqrt([np.sum(weights * part**2) for part in (a, b)] - means**2)


@pytest.mark.parametrize(("pairs", "size"), [(32, 1), (32, 24), (47, 38)])
def test_scores_have_a_standard_normals_first_three_moments(pairs, size):
    scores = even_scores(pairs, size, np.random.default_rng(size))
    assert_allclose(scores.mean(axis=0), 0, atol=1e-12)
    assert_allclose(scores.T @ scores / len(scores), np.eye(size), atol=1e-12)
    assert_allclose(np.mean(scores**3, axis=0), 0, atol=1e-12)


def test_the_targets_slopes_are_those_of_its_density():
    objective = country(2).objective
    centre = objective.laplace(objective.hyper_start)
    target = Target(objective, centre, threads=1)
    middle = target.coordinates.centre()
    assert_allclose(target.coordinates.to_theta(middle[None]).thetas[0], centre.theta, atol=1e-12)
    random = np.random.default_rng(0)
    point = middle + random.normal(0, 0.5, middle.size)
    step = random.normal(0, 0.01, middle.size)
    points = np.array([point, point + step, point - step])
    mapped = target.coordinates.to_theta(points)
    slopes = (mapped.thetas[1] - mapped.thetas[2]) / (2 * step)
    assert_allclose(np.exp(mapped.log_slopes[0]), slopes, rtol=1e-3)
    guesses = np.array([objective.laplace(theta).mode for theta in mapped.thetas])
    visit = target.visit(points, guesses, gradients=True)
    rise = visit.log_density[1] - visit.log_density[2]
    assert visit.slopes[0] @ step == pytest.approx(rise / 2, rel=5e-3)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_moments_and_the_evidence_of_a_skewed_posterior(seed):
    means, spreads = schools_moments()
    post = fit(toy("schools"), "variational", draws=2000, seed=seed)
    assert np.all(np.abs(post.hyper.mean(axis=0) - means) < 0.1 * spreads)
    assert_allclose(post.hyper.std(axis=0), spreads, rtol=0.2)
    assert post.log_evidence == pytest.approx(schools_grid()[3], abs=0.05)
    assert not post.warnings


def test_the_chains_of_nodes_sample_the_laplace_approximation():
    objective = toy("schools")
    mode = find_mode(objective)
    random = np.random.default_rng(1)
    target = Target(objective, mode.laplace, threads=1)
    start = NormalFit(target, mode.hessian, random).normal
    nodes = sample_nodes(
        target, start, guess=mode.laplace.mode, rounds=300, random=random, advance=None
    )
    means, spreads = schools_moments()
    assert np.all(np.abs(nodes.thetas.mean(axis=0) - means) < 0.06 * spreads)
    assert_allclose(nodes.thetas.std(axis=0), spreads, rtol=0.06)
    assert nodes.effective_sizes.min() > 500


def test_it_needs_no_free_hyperparameter():
    post = fit(toy("schools"), "variational", draws=10, fixed={"a": 1, "b": 0})
    assert np.all(post.hyper == [1, 0])


def test_it_keeps_inside_a_wall():
    with pytest.warns(fastnaomi.FastnaomiWarning, match="nodes failed"):
        post = fit(toy("well", y=[0.9], se=[0.6]), "variational", start={"b": -0.05})
    assert post.hyper[:, 1].max() < 0.9


def test_it_is_the_full_models_default_and_repeats_on_any_threads(tmp_path):
    path = fastnaomi.simulate_country(tmp_path / "in", 5, seed=15, model="full")
    model = fastnaomi.Naomi.from_options(path)
    post = fit(model, draws=40, threads=1)
    assert post.method == "variational"
    assert not post.warnings
    assert_array_equal(post.latent, fit(model, post.method, threads=2, **post.settings).latent)
    post.save(tmp_path / "fit.npz")
    loaded = fastnaomi.load(tmp_path / "fit.npz")
    assert (loaded.settings, loaded.log_evidence) == (post.settings, post.log_evidence)
    assert country()._default_method == "pca-aghq"
