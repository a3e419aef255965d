"""Matching and discrepancy, against published values and their closed forms."""

import numpy as np
import pandas as pd
import pytest

from fastnaomi import InputError
from fastnaomi.keypop import areas_needed, discrepancy, matching, simulate
from fastnaomi.keypop.covariance import car_roots
from fastnaomi.keypop.data import read_graph

# Two neighbours with unit variances and a correlation of one half.
PAIR = {
    "edges": pd.DataFrame({"area_a": ["a"], "area_b": ["b"]}),
    "surveyed": ["a"],
    "wanted": ["b"],
    "phi": 0.5,
    "sigma": 0.75**0.5,
}


def numbers(design):
    tables = (design.first_weights, design.second_weights, design.covariance)
    return [*(table.to_numpy().item() for table in tables), 1 / design.information]


@pytest.mark.parametrize(
    ("rho", "apart", "matched_bound"),
    [
        (0, [0.5, 0, 0.75, 4], 1),
        (0.5, [0.4, 0.4, 0.6, 3.308824], 0.45),
        (-0.5, [0.4, -0.4, 0.6, 3.308824], 0.45),
        (0.9, [0.119122, 0.846395, 0.178683, 2.115613], 0.019945),
    ],
)
def test_check_values(rho, apart, matched_bound):
    assert numbers(discrepancy(**PAIR, rho=rho)) == pytest.approx(apart, abs=5e-7)
    assert numbers(matching(**PAIR, rho=rho)) == pytest.approx(
        [0.5, 0, 0.75, matched_bound], abs=5e-7
    )


def test_areas_needed():
    assert areas_needed(0.5, 0.025, known_scales=True) == 18
    assert areas_needed(-0.5, 0.025) == 23


@pytest.mark.parametrize("seed", range(4))
def test_closed_forms_and_orderings(seed):
    random = np.random.default_rng(seed)
    edges = simulate(14, seed=seed).edges
    graph = read_graph(edges)
    rho, phi, sigma = (
        random.uniform(-0.9, 0.9),
        random.uniform(0.2, 0.95),
        random.uniform(0.5, 2, 2),
    )
    seen, wanted = random.permutation(14)[:10].reshape(2, 5)
    names = np.array(graph.areas)
    options = {"surveyed": names[seen], "wanted": names[wanted], "phi": phi, "sigma": sigma}
    same, apart = matching(edges, rho=rho, **options), discrepancy(edges, rho=rho, **options)

    one, two = (root @ root.T for root in car_roots(graph, 2, sigma, phi))
    inv, eye = np.linalg.inv, np.eye(5)
    lp, l1, l2 = (
        np.linalg.cholesky(c[np.ix_(j, j)]) for c, j in ((one, wanted), (one, seen), (two, wanted))
    )
    r = inv(lp) @ one[np.ix_(wanted, seen)] @ inv(l1).T
    z = r @ r.T
    a, values = inv(eye - rho**2 * z), np.linalg.eigvalsh(z)
    for found, expected in [
        (same.first_weights, lp @ r @ inv(l1)),
        (same.second_weights, 0),
        (same.covariance, lp @ (eye - z) @ lp.T),
        (same.information, 5 * (1 + rho**2) / (1 - rho**2) ** 2),
        (apart.first_weights, (1 - rho**2) * lp @ a @ r @ inv(l1)),
        (apart.second_weights, rho * lp @ a @ (eye - z) @ inv(l2)),
        (apart.covariance, (1 - rho**2) * lp @ a @ (eye - z) @ lp.T),
        (apart.information, np.sum(values * (1 + rho**2 * values) / (1 - rho**2 * values) ** 2)),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-10)
    assert np.linalg.eigvalsh(same.covariance - apart.covariance).min() > -1e-12
    assert apart.information < same.information
    assert list(apart.second_weights.columns) == list(apart.covariance.index) == list(names[wanted])


def test_with_unequal_phi_a_matching_survey_helps_prediction():
    options = PAIR | {"surveyed": ["b"], "wanted": ["a"], "phi": (0.1, 0.9)}
    with_second, alone = (matching(**options, rho=rho).covariance.iloc[0, 0] for rho in (0.8, 0))
    assert with_second < alone - 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rho": 1}, "rho must be"),
        ({"phi": 1}, "phi must be"),
        ({"sigma": (1, 0)}, "sigma must be"),
        ({"sigma": (1, 1, 1)}, "shape"),
        ({"wanted": ["a"]}, "both surveyed and wanted: a"),
        ({"wanted": "b"}, "wanted must be a list"),
        ({"surveyed": ["c"]}, "no area 'c'"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        matching(**PAIR | {"rho": 0.5} | change)
