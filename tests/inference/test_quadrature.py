"""AGHQ on integrals with known values."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import fastnaomi
from fastnaomi import integrate


def gaussian(seed, size):
    random = np.random.default_rng(seed)
    root = random.normal(size=(size, size)) + 2 * np.eye(size)
    precision, mean = root @ root.T + np.eye(size), random.normal(size=size)
    exact = size / 2 * math.log(2 * math.pi) - np.linalg.slogdet(precision)[1] / 2
    return lambda t: -(t - mean) @ precision @ (t - mean) / 2, mean, precision, exact


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "options",
    [
        {"k": 1},
        {"k": 2},
        {"adaptation": "cholesky"},
        {"s": 2},
        {"s": 1, "standardise": True},
        {"levels": [5, 1, 2]},
    ],
)
def test_every_grid_is_exact_on_a_gaussian(seed, options):
    log_density, mean, _, exact = gaussian(seed, 4)
    found = integrate(log_density, np.zeros(4), **options)
    assert found.log_evidence == pytest.approx(exact, abs=1e-5)
    assert_allclose(found.grid.weights @ found.grid.nodes, mean, atol=1e-4)


def test_a_full_grid_has_the_gaussians_covariance():
    log_density, mean, precision, _ = gaussian(0, 3)
    for options in ({}, {"adaptation": "cholesky"}, {"standardise": True}):
        grid = integrate(log_density, np.zeros(3), **options).grid
        spread = (grid.nodes - mean).T * grid.weights @ (grid.nodes - mean)
        assert_allclose(spread, np.linalg.inv(precision), atol=1e-4)


def test_converges_to_gamma_functions():
    shapes, mix = np.array([3.0, 7.5]), np.array([[1, 0.5], [0, 1]])
    errors = [
        integrate(lambda t: shapes @ mix @ t - np.exp(mix @ t).sum(), [0, 0], k=k).log_evidence
        - special.gammaln(shapes).sum()
        for k in (1, 5, 11, 31)
    ]
    assert np.all(np.diff(np.abs(errors)) < 0)
    assert abs(errors[0]) > 0.03 and abs(errors[-1]) < 1e-6


def test_directions_are_ranked_and_chosen_by_variance():
    variances = np.array([1.0, 90, 4, 5])

    def log_density(t):
        return -np.sum(t**2 / variances) / 2

    for share, s in ((0.5, 1), (0.94, 2), (0.96, 3), (1, 4)):
        grid = integrate(log_density, np.ones(4), variance_share=share).grid
        assert list(grid.levels) == [3] * s + [1] * (4 - s)
    assert_allclose(grid.variances, [90, 5, 4, 1], rtol=1e-4)


def test_standardising_prefers_correlation_to_scale():
    precision = np.linalg.inv([[100, 0, 0], [0, 1, 0.9], [0, 0.9, 1]])
    plain, standardised = (
        integrate(lambda t: -t @ precision @ t / 2, np.ones(3), s=1, standardise=flag).grid
        for flag in (False, True)
    )
    assert list(np.ptp(plain.nodes, axis=0) > 0.1) == [True, False, False]
    assert list(np.ptp(standardised.nodes, axis=0) > 0.1) == [False, True, True]


def test_a_failed_node_is_reported_with_its_weight():
    with pytest.warns(fastnaomi.FastnaomiWarning, match=r"1 of 3 .* 16\.7% of the rule's weight"):
        found = integrate(lambda t: math.nan if t[0] > 1 else -(t[0] ** 2) / 2, [0.5])
    assert list(found.grid.failed) == [False, False, True]


def test_a_huge_grid_is_refused_before_any_evaluation():
    with pytest.raises(fastnaomi.InputError, match="282,429,536,481 nodes"):
        integrate(lambda t: 1 / 0, np.zeros(24))
