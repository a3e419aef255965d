"""The shear that carries Gaussian draws onto the ridge of the ART counts."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from countries import country
from fastnaomi import _core
from toy_models import toy


def gaussian_draws(objective, at, *, shears, count=600):
    settings = _core.DrawSettings(seed=3, mean_correction=True, shears=shears, refinement=[])
    return _core.draw_at_nodes(
        objective._density,
        thetas=at.theta[None],
        modes=at.mode[None],
        nodes=[0] * count,
        settings=settings,
        threads=1,
        progress=None,
    ).latent


@pytest.fixture(scope="module")
def drawn():
    objective = country(16).objective
    at = objective.laplace(objective.hyper_start)
    return objective, at, *(gaussian_draws(objective, at, shears=n) for n in (0, 10))


def test_sheared_draws_are_as_probable_as_a_gaussians_own(drawn):
    """Under a Gaussian, f is above its least value by half a chi-squared of N degrees."""
    objective, at, plain, sheared = drawn
    usual = objective.latent_size / 2

    def excess(draws):
        values = np.array([objective.value(x, at.theta) for x in draws])
        rises = values - objective.value(at.mode, at.theta)
        return (np.median(rises) - usual) / np.sqrt(usual)

    assert excess(plain) > 0.4
    assert abs(excess(sheared)) < 0.15  # three times its Monte Carlo error


def test_the_shear_leaves_the_mean_correction_as_it_was(drawn):
    _, at, plain, sheared = drawn
    spreads = plain.std(axis=0)
    correction = np.abs(plain.mean(axis=0) - at.mode) / spreads
    moved = np.abs(sheared.mean(axis=0) - plain.mean(axis=0)) / spreads
    assert moved.max() < correction.max() / 3


def test_a_model_that_names_no_predictions_is_not_sheared():
    objective = toy("schools")
    at = objective.laplace([0.5, 0.2])
    assert not objective._density.has_predictions
    assert_array_equal(*(gaussian_draws(objective, at, shears=n, count=5) for n in (0, 10)))
